import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-serving-'));
const tauline = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: 'utf8' });
const write = (name, count, line) =>
  writeFileSync(join(cwd, name), ['x,zone,y', ...Array.from({ length: count }, (_, i) => line(i))].join('\n'));
afterAll(() => rmSync(cwd, { recursive: true }));

beforeAll(() => {
  write('train.csv', 40, (i) => `${i},${'ab'[i % 2]},${2 * i + 10 * (i % 2)}`);
  tauline('fit', 'train.csv', '--formula', 'y ~ x + zone', '--save', 'fit.json', '--slim');
});

it('predicts a long file in batches, and counts its bad rows among all', () => {
  write('long.csv', 400_000, (i) => `${i},${i === 300_000 || i === 399_000 ? `new${i}` : 'a'},`);
  const refused = tauline('predict', 'fit.json', 'long.csv', '--out', 'out.csv');
  expect([refused.status, existsSync(join(cwd, 'out.csv'))]).toEqual([2, false]);
  expect(refused.stderr).toContain('"new300000" in row 300001');
  const { stderr } = tauline('predict', 'fit.json', 'long.csv', '--out', 'out.csv', '--bad-rows', 'missing');
  expect(stderr).toMatch(/^Warning: No result for 2 rows\. .* in row 300001,.*\n$/);
  const lines = readFileSync(join(cwd, 'out.csv'), 'utf8').split('\n');
  expect([lines.length, lines[0], lines[300_001], Math.round(lines[400_000])]).toEqual([
    400_002,
    'q0.5',
    'NA',
    799_998,
  ]);
});

it('exports a module that needs no package', () => {
  tauline('export', 'fit.json', '--to', 'js', '--out', 'score.mjs');
  const script = `import score from './score.mjs'; console.log(score({ x: 5, zone: 'b' })[0].toFixed(6));`;
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { cwd, encoding: 'utf8' });
  expect(stdout).toBe('20.000000\n');
});
