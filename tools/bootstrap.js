// Brings a checkout to a runnable state: installs what is missing and bundles the packages whose sources changed.
// It must run before anything is installed, so it is plain JavaScript and imports its tools late.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(import.meta.dirname);

/**
 * @param {string} folder
 * @returns {string[]}
 */
function filesUnder(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/**
 * Runs `work` unless `stamp` records that it was last run on these same inputs.
 * @param {string} stamp
 * @param {string[]} inputs
 * @param {() => void | Promise<void>} work
 * @returns {Promise<void>}
 */
async function unlessCurrent(stamp, inputs, work) {
  /** @returns {string} */
  const digest = () => inputs.reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha1')).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest()) return;
  await work();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest());
}

/** @returns {void} */
function install() {
  console.error('Installing dependencies…');
  const { status } = spawnSync('npm install --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    shell: true,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) throw new Error('npm install failed; its output is above.');
}

/** @returns {Promise<void>} */
export async function bootstrap() {
  const packages = readdirSync(join(root, 'packages'))
    .map((name) => join(root, 'packages', name))
    .filter((folder) => existsSync(join(folder, 'package.json')));
  const manifests = [root, ...packages].map((folder) => join(folder, 'package.json'));
  await unlessCurrent(join(root, 'node_modules/.tauline-stamp'), manifests, install);

  for (const folder of packages.filter((each) => existsSync(join(each, 'assembly')))) {
    await unlessCurrent(join(folder, 'src/generated/.stamp'), filesUnder(join(folder, 'assembly')), async () => {
      const { compileKernels } = await import('./compile-kernels.js');
      await compileKernels(folder);
    });
  }

  for (const folder of packages) {
    const inputs = [join(root, 'tsup.config.js'), join(folder, 'package.json'), ...filesUnder(join(folder, 'src'))];
    await unlessCurrent(join(folder, 'dist/.stamp'), inputs, async () => {
      const [{ build }, { packageBuild }] = await Promise.all([import('tsup'), import('../tsup.config.js')]);
      await build({ ...packageBuild(folder), config: false, silent: true });
    });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bootstrap();
