import { defineConfig } from 'vitest/config';

// `--mode validate` runs the long Monte Carlo studies in place of the tests.
export default defineConfig(({ mode }) => ({
  test: {
    include:
      mode === 'validate' ? ['packages/*/validate/**/*.study.ts'] : ['{packages/*/test,tools/test}/**/*.test.ts'],
    testTimeout: mode === 'validate' ? 3_600_000 : 120_000,
    hookTimeout: 120_000,
    globalSetup: 'tools/test-setup.js',
    // No package keeps global state, so files can share a process; that saves loading the bundles for each.
    isolate: false,
    maxWorkers: '100%',
    // Packages are tested as they ship: Node loads the bundles, untransformed.
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
  },
}));
