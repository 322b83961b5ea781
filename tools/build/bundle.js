// The executor of the `build` task. In a batch one process bundles every package, so tsup is loaded once.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'tsup';
import { packageBuild } from '../../tsup.config.js';
import { root } from '../packages.js';
import { bundleStamp } from './stamp.js';

/**
 * @param {string} folder
 * @returns {Promise<void>}
 */
export async function bundlePackage(folder) {
  const stamp = bundleStamp(folder);
  await build({ ...packageBuild(folder), config: false, silent: true });
  writeFileSync(stamp.path, stamp.digest);
}

/**
 * @param {string} project
 * @param {import('@nx/devkit').ExecutorContext} context
 * @returns {Promise<{ success: boolean, terminalOutput: string }>}
 */
async function bundle(project, context) {
  try {
    await bundlePackage(join(root, context.projectsConfigurations.projects[project].root));
  } catch (error) {
    console.error(String(error));
    return { success: false, terminalOutput: '' };
  }
  return { success: true, terminalOutput: '' };
}

/** @type {import('@nx/devkit').PromiseExecutor} */
export default function bundleOne(_options, context) {
  return bundle(String(context.projectName), context);
}

/** @type {import('@nx/devkit').TaskGraphExecutor} */
export async function bundleBatch({ tasks }, _options, _overrides, context) {
  const results = Object.values(tasks).map(async ({ id, target }) => [id, await bundle(target.project, context)]);
  return Object.fromEntries(await Promise.all(results));
}
