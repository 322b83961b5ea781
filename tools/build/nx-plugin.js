// Gives every package its tasks, so that no manifest repeats them. Their inputs and outputs are in nx.json.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from '../packages.js';

/**
 * @param {string} folder relative to the root
 * @returns {import('@nx/devkit').CreateNodesResult}
 */
function projectIn(folder) {
  /** @type {Record<string, import('@nx/devkit').TargetConfiguration>} */
  const targets = { build: { executor: './tools/build:bundle' } };
  if (existsSync(join(root, folder, 'assembly')))
    targets.kernels = { command: `node tools/build/compile-kernels.js ${folder}` };
  return { projects: { [folder]: { targets } } };
}

/** @type {import('@nx/devkit').CreateNodes} */
export const createNodes = [
  'packages/*/package.json',
  (manifests) => manifests.map((manifest) => [manifest, projectIn(dirname(manifest))]),
];
