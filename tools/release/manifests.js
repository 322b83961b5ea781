// What every package has in common comes from the root's manifest.
import { readManifest, root } from '../packages.js';

/** @typedef {import('../packages.js').Manifest} Manifest */

export const SCOPE = '@tauline/';

/**
 * A manifest at some version, which is also the one that it asks of its siblings.
 * @param {Manifest} manifest
 * @param {string} version
 * @returns {Manifest}
 */
export function atVersion(manifest, version) {
  const result = structuredClone({ ...manifest, version });
  for (const wanted of [result.dependencies ?? {}, result.peerDependencies ?? {}, result.devDependencies ?? {}])
    for (const name of Object.keys(wanted)) if (name.startsWith(SCOPE)) wanted[name] = version;
  return result;
}

/**
 * A package's manifest with the root's version, licence and engines, and with itself among its exports.
 * @param {Manifest} manifest
 * @returns {Manifest}
 */
export function aligned(manifest) {
  const { version, license, engines } = readManifest(root);
  const exports = { ...manifest.exports, './package.json': './package.json' };
  return { ...atVersion(manifest, version), license, engines, exports };
}
