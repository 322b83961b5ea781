// `npm run pack [-- NAME… --version VERSION --out FOLDER]` makes every tarball and the single file for a page. It prints the
// command that installs the named packages from there.
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { buildAll } from '../bootstrap.js';
import { packageNames, readManifest, root } from '../packages.js';
import { SCOPE } from './manifests.js';
import { SINGLE_FILE, writeSingleFile } from './single-file.js';
import { packTarballs, tarballName, withSiblings } from './tarballs.js';

const VERSION = /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)(-[\da-z-]+(\.[\da-z-]+)*)?$/i;

/** @returns {{ names: string[], version: string, out: string }} */
function readArguments() {
  const options = /** @type {const} */ ({ version: { type: 'string' }, out: { type: 'string' } });
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const { version = readManifest(root).version } = values;
  if (!VERSION.test(version)) throw new Error(`"${version}" is no version. Write one such as 1.2.0 or 1.2.0-beta.1.`);
  const names = positionals.length > 0 ? positionals.map((name) => name.replace(SCOPE, '')) : ['linear'];
  const unknown = names.find((name) => !packageNames().includes(name));
  if (unknown) throw new Error(`There is no package "${unknown}". Choose from: ${packageNames().join(', ')}.`);
  // npm moves to the project's root; the user's path is relative to where they typed.
  const out = values.out === undefined ? join(root, 'release') : resolve(process.env.INIT_CWD ?? '', values.out);
  return { names, version, out };
}

/**
 * @param {string} path
 * @returns {string}
 */
function quoted(path) {
  if (/^[\w./-]+$/.test(path)) return path;
  return process.platform === 'win32' ? `"${path}"` : `'${path.replaceAll("'", `'\\''`)}'`;
}

/** @returns {Promise<void>} */
async function pack() {
  const { names, version, out } = readArguments();
  buildAll();
  mkdirSync(out, { recursive: true });
  packTarballs(out, version);
  await writeSingleFile(out, version);
  const tarballs = withSiblings(names).map((name) => quoted(join(out, tarballName(name, version))));
  console.error(`${out} has ${packageNames().length} tarballs of version ${version}, and ${SINGLE_FILE} for a page.`);
  console.error(`To install ${names.join(' and ')} with the siblings needed, run this in your project:`);
  console.log(`npm install ${tarballs.join(' ')}`);
}

await pack().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
