import { execSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFolder, packageNames, readManifest, writeManifest } from '../packages.js';
import { atVersion, SCOPE } from './manifests.js';

/**
 * Some packages, and all the siblings that they need.
 * @param {readonly string[]} names folders under `packages`
 * @returns {string[]}
 */
export function withSiblings(names) {
  const needed = new Set(names);
  for (const name of needed) {
    const { dependencies = {} } = readManifest(packageFolder(name));
    for (const other of Object.keys(dependencies)) if (other.startsWith(SCOPE)) needed.add(other.slice(SCOPE.length));
  }
  return [...needed].sort();
}

/**
 * @param {string} name a folder under `packages`
 * @param {string} version
 * @returns {string} the name that npm gives its tarball
 */
export function tarballName(name, version) {
  return `tauline-${name}-${version}.tgz`;
}

/**
 * Packs copies of the built packages, so that the checkout keeps its own version.
 * @param {string} out
 * @param {string} version
 * @returns {void}
 */
export function packTarballs(out, version) {
  const stage = mkdtempSync(join(tmpdir(), 'tauline-pack-'));
  try {
    for (const name of packageNames()) {
      const manifest = readManifest(packageFolder(name));
      for (const file of ['LICENSE', 'README.md', ...manifest.files])
        cpSync(join(packageFolder(name), file), join(stage, name, file), { recursive: true });
      rmSync(join(stage, name, 'dist/.stamp'));
      writeManifest(join(stage, name), atVersion(manifest, version));
    }
    const folders = packageNames().map((name) => `./${name}`);
    execSync(`npm pack --loglevel error ${folders.join(' ')}`, { cwd: stage, stdio: ['ignore', 'ignore', 2] });
    for (const file of packageNames().map((name) => tarballName(name, version)))
      cpSync(join(stage, file), join(out, file));
  } finally {
    rmSync(stage, { recursive: true });
  }
}
