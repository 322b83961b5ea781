import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The build of one package. Each subpath of its `exports` is an entry: `./dist/a.js` comes from `src/a.ts`.
 * @param {string} folder
 * @returns {import('tsup').Options}
 */
export function packageBuild(folder) {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const names = JSON.stringify(manifest.exports).matchAll(/\.\/dist\/([\w/-]+)\.js/g);
  return {
    entry: Object.fromEntries([...names].map(([, name]) => [name, join(folder, 'src', `${name}.ts`)])),
    outDir: join(folder, 'dist'),
    tsconfig: join(import.meta.dirname, 'tsconfig.json'),
    external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
    format: 'esm',
    target: 'es2023',
    sourcemap: true,
    clean: true,
    removeNodeProtocol: false,
    esbuildOptions: (options) => void (options.alias = { debug: join(import.meta.dirname, 'tools/no-debug.cjs') }),
  };
}

/** @returns {import('tsup').Options} */
export default () => ({ ...packageBuild(process.cwd()), dts: true });
