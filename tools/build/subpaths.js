// An installation from git hides the packages inside its own, so each is offered as a subpath: `tauline/io/node`.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { entryPoints, root } from '../packages.js';

/** The command, a thread's entry, and the suite that needs vitest. */
const LEFT_OUT = ['@tauline/cli', '@tauline/threads/worker', '@tauline/testkit'];

/** @returns {void} */
export function writeSubpaths() {
  const folder = join(root, 'entry/generated');
  rmSync(folder, { recursive: true, force: true });
  for (const { specifier, internal } of entryPoints()) {
    if (internal || LEFT_OUT.some((name) => specifier.startsWith(name))) continue;
    const path = join(folder, specifier.slice('@tauline/'.length));
    mkdirSync(dirname(path), { recursive: true });
    for (const ending of ['.js', '.d.ts']) writeFileSync(path + ending, `export * from '${specifier}';\n`);
  }
}
