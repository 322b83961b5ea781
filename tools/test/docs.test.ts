// Runs the examples of the manual and the packages' READMEs, a page at a time and in order: each `js` or `ts` block, and each `sh` block that
// uses the command. Blocks marked `file=` are built by `npm run check:install`, and one marked `needs=redis` is run
// by the tests of bullmq.
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { packageNames } from '../packages.js';

const root = join(import.meta.dirname, '../..');
const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
  ...packageNames().map((name) => `packages/${name}/README.md`),
];
const run = promisify(execFile);

function examplesOf(text) {
  return [...text.matchAll(/^```(sh|js|ts)\n([^]*?)^```$/gm)]
    .map(([, language, code]) => ({ language, code: code.replace(/^npm start -- /gm, 'tauline ') }))
    .filter(({ language, code }) => language !== 'sh' || /(^|\| )tauline /m.test(code));
}

/** A folder inside the checkout, where the packages resolve, with the test data and the command at hand. */
function scratchFolder() {
  mkdirSync(join(root, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(root, '.cache/docs-'));
  symlinkSync(join(root, 'test-data'), join(folder, 'test-data'));
  writeFileSync(
    join(folder, 'tauline'),
    `#!/bin/sh\nexec "${process.execPath}" "${join(root, 'packages/cli/bin/tauline.js')}" "$@"\n`,
    { mode: 0o755 },
  );
  return folder;
}

describe.each(pages)('%s', (page) => {
  const text = readFileSync(join(root, page), 'utf8');

  it('links to files that exist', () => {
    const targets = [...text.replace(/```[^]*?```|`[^`]*`/g, '').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
      ([, target]) => target,
    );
    expect(targets.filter((target) => !existsSync(join(root, dirname(page), target)))).toEqual([]);
  });

  if (examplesOf(text).length === 0) return;
  it('has examples that run', async () => {
    const cwd = scratchFolder();
    const settings = { cwd, env: { ...process.env, PATH: cwd + delimiter + process.env.PATH }, maxBuffer: 2 ** 26 };
    try {
      for (const { language, code } of examplesOf(text)) {
        if (language !== 'sh') writeFileSync(join(cwd, 'example.mjs'), transformSync(code, { loader: language }).code);
        const { stdout } = await (language === 'sh'
          ? run('sh', ['-ec', code], settings)
          : run(process.execPath, ['example.mjs'], settings));
        expect(stdout, code).not.toMatch(/\bundefined\b|\[object /);
      }
    } finally {
      rmSync(cwd, { recursive: true });
    }
  });
});
