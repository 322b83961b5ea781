// A stamp is a digest of the inputs of a step, kept beside its outputs. Comparing stamps takes milliseconds, so an
// up-to-date checkout never waits for npm or nx to start.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { root } from '../packages.js';

/**
 * @param {string} folder
 * @returns {string[]}
 */
function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/** @typedef {{ path: string, digest: string }} Stamp */

/**
 * @param {string} path
 * @param {string[]} inputs
 * @returns {Stamp}
 */
export function stampOf(path, inputs) {
  const hash = createHash('sha1');
  for (const file of inputs) hash.update(relative(root, file)).update(readFileSync(file));
  return { path, digest: hash.digest('hex') };
}

/**
 * @param {Stamp} stamp
 * @returns {boolean}
 */
export function isCurrent({ path, digest }) {
  return existsSync(path) && readFileSync(path, 'utf8') === digest;
}

/**
 * @param {string} folder a package with an `assembly` folder
 * @returns {Stamp}
 */
export function kernelStamp(folder) {
  const inputs = [join(import.meta.dirname, 'compile-kernels.js'), ...filesUnder(join(folder, 'assembly'))];
  return stampOf(join(folder, 'src/generated/.stamp'), inputs);
}

/**
 * The stamp is cached with the bundles, so each of these inputs must be an input of `build` in nx.json too.
 * @param {string} folder
 * @returns {Stamp}
 */
export function bundleStamp(folder) {
  return stampOf(join(folder, 'dist/.stamp'), [
    join(root, 'tsup.config.js'),
    join(root, 'tsconfig.json'),
    join(folder, 'package.json'),
    ...filesUnder(join(folder, 'src')),
  ]);
}
