// The way into the build. It installs what is missing, and asks nx for the tasks whose stamps are out of date.
// It must run before anything is installed, so it is plain JavaScript and imports only Node's modules.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleStamp, isCurrent, kernelStamp, stampOf } from './build/stamp.js';
import { packageFolder, packageNames, readManifest, root } from './packages.js';

/** @returns {string[]} */
function folders() {
  return packageNames().map(packageFolder);
}

/** @returns {void} */
function install() {
  const manifests = [root, ...folders()].map((folder) => join(folder, 'package.json'));
  const stamp = stampOf(join(root, 'node_modules/.tauline-stamp'), manifests);
  if (isCurrent(stamp)) return;
  console.error('Installing dependencies…');
  const { status } = spawnSync('npm install --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    shell: true,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) throw new Error('npm install failed; its output is above.');
  writeFileSync(stamp.path, stamp.digest);
}

/**
 * Runs a task of nx, and shows its output only if it fails.
 * @param {string} task
 * @param {string[]} projects
 * @returns {void}
 */
function runTask(task, projects) {
  if (projects.length === 0) return;
  const env = {
    ...process.env,
    PATH: join(root, 'node_modules/.bin') + delimiter + process.env.PATH,
    NX_DAEMON: 'false',
    NX_NO_CLOUD: 'true',
    NX_TUI: 'false',
    // A process for each of nx's own plugins would double its time to start.
    NX_ISOLATE_PLUGINS: 'false',
  };
  const command = `nx run-many --targets ${task} --projects ${projects.join(',')} --batch --output-style static`;
  const { status, stdout, stderr } = spawnSync(command, { cwd: root, env, shell: true, encoding: 'utf8' });
  if (status !== 0) throw new Error(`The task "${task}" failed:\n${stdout}${stderr}`);
}

/**
 * @param {string} folder
 * @returns {string}
 */
function projectOf(folder) {
  return readManifest(folder).name;
}

/**
 * Chunks are named for their contents, so those restored from the cache would pile up beside the old ones.
 * @param {string} folder
 * @returns {void}
 */
function removeBundles(folder) {
  const dist = join(folder, 'dist');
  if (!existsSync(dist)) return;
  for (const file of readdirSync(dist)) if (/\.(js|map|stamp)$/.test(file)) rmSync(join(dist, file));
}

/**
 * Makes what the sources need to run: the dependencies and the compiled kernels.
 * @returns {void}
 */
export function prepareSources() {
  install();
  const stale = folders().filter((folder) => existsSync(join(folder, 'assembly')) && !isCurrent(kernelStamp(folder)));
  runTask('kernels', stale.map(projectOf));
}

/** @returns {void} */
export function buildBundles() {
  prepareSources();
  const stale = folders().filter((folder) => !isCurrent(bundleStamp(folder)));
  if (stale.length > 1) console.error(`Building ${stale.length} packages…`);
  stale.forEach(removeBundles);
  runTask('build', stale.map(projectOf));
}

/**
 * Makes all that is published: the bundles and the type declarations.
 * @returns {void}
 */
export function buildAll() {
  buildBundles();
  runTask('declarations', ['build-tools']);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const steps = { sources: prepareSources, bundles: buildBundles, all: buildAll };
  steps[/** @type {keyof steps} */ (process.argv[2] ?? 'bundles')]();
}
