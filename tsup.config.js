import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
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

/** stdlib's own versions of these take time to load, and a tenth of a browser's bundle. The engine's are as exact. */
const ELEMENTARY =
  /^@stdlib\/math-base-special-(a?cos|a?sin|tan|exp|expm1|ln|log1p|pow|sqrt|abs|ceil|floor|trunc|max|min)$/;

/** @type {import('esbuild').Plugin} */
const elementaryFunctions = {
  name: 'elementary-functions',
  setup(build) {
    build.onResolve({ filter: ELEMENTARY }, ({ path }) => ({
      path: path.replace(ELEMENTARY, '$1'),
      namespace: 'math',
    }));
    build.onLoad({ filter: /./, namespace: 'math' }, ({ path }) => ({
      contents: `module.exports = Math.${path === 'ln' ? 'log' : path};`,
    }));
  },
};

const STDLIB_CREDIT =
  '/*! Holds functions of stdlib, (c) The Stdlib Authors, Apache License 2.0. See the NOTICE of @tauline/numeric. */';

/**
 * Minifies the chunks that hold stdlib's functions, which every start must parse. Our own code stays readable. esbuild
 * names each CommonJS module's wrapper for its path, and no minifier may shorten a method's name, so that is done first;
 * the padding keeps the source map true.
 * @param {string} code
 * @returns {Promise<{ code: string, map: string } | undefined>}
 */
async function minifyLibraries(code) {
  if (!code.includes('// node_modules/@stdlib/')) return undefined;
  const named = code.replace(/(?<=__commonJS\(\{\n {2})"[^"]*"(?=\()/g, (path) => 'load'.padEnd(path.length));
  return transform(named, { minify: true, format: 'esm', sourcemap: true, lineLimit: 200, banner: STDLIB_CREDIT });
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
    plugins: [{ name: 'minify-libraries', renderChunk: minifyLibraries }],
    esbuildPlugins: [elementaryFunctions],
    esbuildOptions(options) {
      // The licences of what is bundled go to a file beside it, so that they are not parsed at every start.
      options.legalComments = 'linked';
      options.alias = {
        debug: join(root, 'tools/build/no-debug.cjs'),
        '@stdlib/string-format': join(root, 'tools/build/plain-format.cjs'),
      };
    },
  };
}
