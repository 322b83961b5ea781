import { defineConfig } from 'vitest/config';
import { entryPoints } from './tools/packages.js';
import { testsOf } from './tools/test-run/select.js';

const SOURCE = /\/packages\/([^/]+)\/(?:src|assembly)\//;

/**
 * An edit to a source reruns the tests of the packages that were named, or else those of its own package.
 * @param {string} _file
 * @param {RegExpMatchArray} match
 * @returns {string[]}
 */
function testsAfterEdit(_file, [, name]) {
  return (process.env.PACKAGE?.split(',') ?? [name]).flatMap(testsOf);
}

// `--mode validate` runs the long Monte Carlo studies in place of the tests.
export default defineConfig(({ mode }) => ({
  resolve: {
    alias: entryPoints().map(({ specifier, source }) => ({ find: new RegExp(`^${specifier}$`), replacement: source })),
  },
  test: {
    include:
      mode === 'validate'
        ? ['{packages/*,playground}/validate/**/*.study.ts']
        : ['{packages/*/test,tools/test}/**/*.test.ts'],
    testTimeout: mode === 'validate' ? 3_600_000 : 120_000,
    hookTimeout: 120_000,
    globalSetup: 'tools/test-run/setup.js',
    setupFiles: 'tools/test-run/stack-traces.js',
    // No package keeps global state, so files can share a process; that saves loading the sources for each.
    isolate: false,
    maxWorkers: '100%',
    // Node loads the sources itself. Vitest's transform would turn each call between modules into a property lookup,
    // which slows hot loops, and would not reach worker threads.
    server: { deps: { external: [SOURCE] } },
    execArgv: ['--enable-source-maps', '--import', new URL('tools/test-run/register.js', import.meta.url).href],
    watchTriggerPatterns: [{ pattern: SOURCE, testsToRun: testsAfterEdit }],
  },
}));
