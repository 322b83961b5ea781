import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { entryPointsOf, readManifest, root } from './tools/packages.js';

/**
 * The modules in `src/detached`. Each gets a file of its own, which a user's bundler can drop when nothing uses it.
 * @param {string} folder
 * @returns {{ name: string, source: string }[]}
 */
function detachedModules(folder) {
  const detached = join(folder, 'src/detached');
  const files = existsSync(detached) ? readdirSync(detached) : [];
  return files.map((file) => ({ name: `detached/${file.replace(/\.ts$/, '')}`, source: join(detached, file) }));
}

/**
 * esbuild names each CommonJS module's wrapper for its path, and no minifier may shorten a method's name. The padding
 * keeps the source map true.
 * @param {string} code
 * @returns {{ code: string }}
 */
function shortenWrappers(code) {
  return { code: code.replace(/(?<=__commonJS\(\{\n {2})"[^"]*"(?=\()/g, (path) => 'load'.padEnd(path.length)) };
}

/**
 * The build of one package: a bundle for each entry point.
 * @param {string} folder
 * @returns {import('tsup').Options}
 */
export function packageBuild(folder) {
  const { dependencies, peerDependencies } = readManifest(folder);
  return {
    entry: Object.fromEntries(
      [...entryPointsOf(folder), ...detachedModules(folder)].map(({ name, source }) => [name, source]),
    ),
    outDir: join(folder, 'dist'),
    tsconfig: join(root, 'tsconfig.json'),
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    format: 'esm',
    target: 'es2023',
    sourcemap: true,
    // The declarations belong to a task of their own.
    clean: ['!**/*.d.ts'],
    removeNodeProtocol: false,
    plugins: [{ name: 'shorten-wrappers', renderChunk: shortenWrappers }],
    esbuildOptions(options) {
      options.alias = {
        debug: join(root, 'tools/build/no-debug.cjs'),
        '@stdlib/string-format': join(root, 'tools/build/plain-format.cjs'),
      };
    },
  };
}
