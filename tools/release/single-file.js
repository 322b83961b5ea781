// One ES module with no imports, for a `<script type="module">`.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFolder, readManifest, root } from '../packages.js';

export const SINGLE_FILE = 'tauline.js';
const LICENCES = 'tauline.LICENSES.txt';

/**
 * @param {string} folder a library
 * @returns {string}
 */
function licenceOf(folder) {
  const { name, version, license } = readManifest(folder);
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8'));
  return [`${name} ${version} (${license})`, ...texts].join('\n\n');
}

/**
 * Our licence, and those of the libraries that some bundled files come from.
 * @param {string[]} inputs
 * @returns {string}
 */
function licencesOf(inputs) {
  const libraries = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  // stdlib's functions are already inside the bundles of numeric.
  const numeric = packageFolder('numeric');
  const notices = readdirSync(join(numeric, 'dist')).filter((file) => file.endsWith('.LEGAL.txt'));
  const stdlib = ['NOTICE', ...notices.map((file) => `dist/${file}`)];
  return [
    readFileSync(join(root, 'LICENSE'), 'utf8'),
    stdlib.map((file) => readFileSync(join(numeric, file), 'utf8')).join('\n'),
    ...[...libraries].sort().map((library) => licenceOf(join(root, library))),
  ].join(`\n${'-'.repeat(80)}\n`);
}

/**
 * Writes the single file from the built packages, with the licences of what it holds beside it.
 * @param {string} out
 * @param {string} version
 * @returns {Promise<void>}
 */
export async function writeSingleFile(out, version) {
  // A fresh clone has no esbuild until the build has installed it.
  const { build } = await import('esbuild');
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [join(import.meta.dirname, 'single-file-entry.js')],
    outfile: join(out, SINGLE_FILE),
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    // The packages are taken as they ship, not through the sources' paths.
    tsconfigRaw: {},
    banner: { js: `/*! Tauline ${version}, MIT License. The licences of the libraries in it are in ${LICENCES}. */` },
    metafile: true,
    logLevel: 'error',
  });
  writeFileSync(join(out, LICENCES), licencesOf(Object.keys(metafile.inputs)));
}
