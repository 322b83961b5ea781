// The whole build of a clone that is thrown away afterwards, as npm's is for an installation from git. nx's cache cannot
// help there, and its project graph takes longer than the bundles do.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageFolder, packageNames, root } from '../packages.js';

/**
 * @param {string} script
 * @param {string[]} args
 * @returns {Promise<unknown>}
 */
function runScript(script, args = []) {
  return promisify(execFile)(process.execPath, [join(import.meta.dirname, script), ...args], { cwd: root });
}

/**
 * @param {string[]} folders
 * @returns {Promise<void>}
 */
async function bundleAll(folders) {
  const { bundlePackage } = await import('./bundle.js');
  for (const folder of folders) await bundlePackage(folder);
}

/** @returns {Promise<void>} */
export async function buildOnce() {
  const folders = packageNames().map(packageFolder);
  const withKernels = folders.filter((folder) => existsSync(join(folder, 'assembly')));
  await runScript('compile-kernels.js', withKernels);
  await Promise.all([runScript('declarations.js'), bundleAll(folders)]);
}
