import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-publish-'));
const tauline = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: 'utf8' });
const read = (name) => readFileSync(join(cwd, name), 'utf8');
const ENGEL = ['fit', join(import.meta.dirname, '../../../test-data/engel.csv'), '--formula', 'foodexp ~ income'];
let first;

beforeAll(() => {
  const tables = ['md', 'tex', 'html', 'docx', 'xlsx', 'csv'].flatMap((ending) => [
    '--table',
    `coefficients=b.${ending}`,
  ]);
  const style = ['--digits', '2', '--label', 'income=Pay', '--label', 'incme=Pay', '--title', 'Food', '--width', '4in'];
  first = tauline(...ENGEL, '--tau', '0.1,0.5', '--save', 'a.json', '--plot', 'a.svg', ...tables, ...style);
});
afterAll(() => rmSync(cwd, { recursive: true }));

it('styles documents, charts and the screen, and leaves data files as they are', () => {
  expect(read('b.md')).toMatch(/^\*\*Food\*\*[^]*\| Pay +\| +0\.40 \| +0\.56 \|/);
  expect(read('b.tex')).toContain('Pay & 0.40 & 0.56 \\\\');
  expect(read('b.html')).toContain('>Pay</th>');
  expect([read('b.docx'), read('b.xlsx')].map((bytes) => bytes.slice(0, 2))).toEqual(['PK', 'PK']);
  expect(read('b.csv')).toMatch(/^tau,term,estimate,stdError[^]*\n0\.5,income,0\.56018/);
  expect(read('a.svg')).toMatch(/viewBox="0 0 384 .*>Pay</);
  expect(first.stdout).toMatch(/\nPay +0\.40 +0\.56\n[^]*\nPrediction at mean /);
  expect(first.stderr).toMatch(/^Warning: --label names "incme".*Did you mean "income"\?\n$/);
});

it('sets saved fits side by side, and publishes the tables of other commands', () => {
  const { stdout } = tauline('table', 'One=a.json', 'Two=a.json', '--table-tau', '0.5', '--beneath', 'none');
  expect(stdout).toMatch(/^ +One +Two\n +τ = 0.5 +τ = 0.5\n\(Intercept\) +81\.5 +81\.5\nincome +0\.560 +0\.560\n/);
  tauline('contrast', 'a.json', 'income@0.5 - income@0.1', '--out', 'c.md', '--digits', '3');
  expect(read('c.md')).toMatch(/Std\. error[^]* 0\.158 /);
});

it.each([
  [['--monochrome'], /--monochrome needs a chart from --plot/],
  [['--table', 'coefficients=b.pdf'], /\.tex.*\.xlsx/],
  [['--plot', 'a.pdf', '--width', 'wide'], /no length/],
])('refuses %j before it fits', (flags, message) => {
  expect(tauline(...ENGEL, ...flags)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

it("leaves a flag's name to the model that has it", () => {
  const [core, valibot] = ['@tauline/core', 'valibot'].map((name) => createRequire(bin).resolve(name));
  writeFileSync(
    join(cwd, 'plugin.mjs'),
    `import { definePlugin } from '${pathToFileURL(core)}';
    import * as v from '${pathToFileURL(valibot)}';
    const fit = (_, { width }) => ({ coefficients: [], statistics: [{ width }], rowsUsed: 1, rowsDropped: 0, state: {} });
    const options = { formula: v.string(), width: v.number() };
    export default definePlugin({ name: 'own', models: [{ name: 'own', description: '', capabilities: [], options, fit }] });`,
  );
  const own = ['--plugin', './plugin.mjs', '--model', 'own', '--width', '1.25', '--json'];
  expect(JSON.parse(tauline(...ENGEL, ...own).stdout).statistics).toEqual([{ width: 1.25 }]);
});
