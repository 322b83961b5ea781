// What every package needs before it can be published. The examples of the READMEs are run with those of the manual.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageFolder, packageNames, readManifest, root } from '../packages.js';
import { aligned, atVersion } from '../release/manifests.js';
import { withSiblings } from '../release/tarballs.js';

const CURE = 'Run `npm run align`.';
const read = (folder, file) => (existsSync(join(folder, file)) ? readFileSync(join(folder, file), 'utf8') : '');

describe.each(packageNames())('%s', (name) => {
  const folder = packageFolder(name);

  it("has the root's version, engines and licence, and exports its manifest", () => {
    expect(readManifest(folder), CURE).toEqual(aligned(readManifest(folder)));
    expect(read(folder, 'LICENSE'), CURE).toBe(read(root, 'LICENSE'));
  });

  it('has a README whose example needs only what its command installs', () => {
    const text = read(folder, 'README.md');
    const installed = withSiblings(/`npm run pack -- ([\w -]+)`/.exec(text)?.[1].split(' ') ?? []);
    expect(installed, 'Say how to install it: `npm run pack -- NAME`.').toContain(name);
    const code = /^```(?:js|ts|sh).*\n([^]*?)^```$/m.exec(text)?.[1] ?? '';
    expect(code).toContain(name === 'cli' ? 'tauline fit' : `'@tauline/${name}`);
    expect(code).not.toContain('test-data');
    for (const [, imported] of code.matchAll(/'@tauline\/([\w-]+)/g)) expect(installed).toContain(imported);
  });
});

it("the root asks for its own version of the packages, and the generator takes the root's facts", () => {
  expect(readManifest(root), CURE).toEqual(aligned(readManifest(root)));
  expect(read(root, 'tools/generator/files/package.json.template')).toMatch(/<%- engines %>[^]*\.\/package\.json/);
});

it('a version reaches the siblings, and no library', () => {
  const manifest = { version: '1.0.0', dependencies: { '@tauline/core': '1.0.0', valibot: '1.0.0' } };
  expect(atVersion(manifest, '2.0.0')).toEqual({
    version: '2.0.0',
    dependencies: { '@tauline/core': '2.0.0', valibot: '1.0.0' },
  });
});
