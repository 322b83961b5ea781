// The packages of the checkout and their entry points, as their manifests give them. Every tool reads them from here.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const root = dirname(import.meta.dirname);

/**
 * @typedef {object} EntryPoint
 * @property {string} specifier what a user imports, such as `@tauline/io/node`
 * @property {string} name the path of its bundle under `dist`, and of its source under `src`, without the extension
 * @property {string} source
 * @property {boolean} internal whether it is the subpath `/internal`, which carries no promise
 */

/**
 * @typedef {object} Manifest
 * @property {string} name
 * @property {string} version
 * @property {string} license
 * @property {{ node: string }} engines
 * @property {string[]} files
 * @property {Record<string, string | Record<string, string>>} exports
 * @property {boolean} [sideEffects]
 * @property {Record<string, string>} [dependencies]
 * @property {Record<string, string>} [peerDependencies]
 * @property {Record<string, string>} [devDependencies]
 */

/** @returns {string[]} the names of the folders under `packages` */
export function packageNames() {
  return readdirSync(join(root, 'packages')).filter((name) => existsSync(join(packageFolder(name), 'package.json')));
}

/**
 * @param {string} name
 * @returns {string}
 */
export function packageFolder(name) {
  return join(root, 'packages', name);
}

/**
 * @param {string} folder
 * @returns {Manifest}
 */
export function readManifest(folder) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

/**
 * @param {string} folder
 * @param {Manifest} manifest
 * @returns {void}
 */
export function writeManifest(folder, manifest) {
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
}

/**
 * Each subpath of a package's `exports`, but for its manifest, is an entry point: `./dist/a.js` comes from `src/a.ts`.
 * @param {string} folder
 * @returns {EntryPoint[]}
 */
export function entryPointsOf(folder) {
  const manifest = readManifest(folder);
  return Object.entries(manifest.exports).flatMap(([subpath, target]) => {
    if (typeof target === 'string') return [];
    const name = target.default.slice('./dist/'.length, -'.js'.length);
    return {
      specifier: manifest.name + subpath.slice(1),
      name,
      source: join(folder, 'src', `${name}.ts`),
      internal: subpath === './internal',
    };
  });
}

/** @returns {EntryPoint[]} */
export function entryPoints() {
  return packageNames().map(packageFolder).flatMap(entryPointsOf);
}
