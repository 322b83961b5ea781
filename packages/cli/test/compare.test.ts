import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tauline as tl } from '@tauline/all';
import { readFiles } from '@tauline/io/node';
import { compare, score } from '@tauline/resample';
import { afterAll, expect, it } from 'vitest';
import { dataPath } from '../../../tools/test/data';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-compare-'));
const tauline = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: 'utf8' });
const path = dataPath('mcycle');
const formula = 'accel ~ times';

afterAll(() => rmSync(cwd, { recursive: true }));

it("compares models as the library does, saves the winner, and scores it with the library's figures", async () => {
  const { frame } = await readFiles(path, {});
  const models = ['--model', 'linear,small', '--model-options', '{"small": {"model": "forest", "trees": 10}}'];
  const outputs = ['--save', 'best.json', '--report', 'report.html', '--json', '--threads', '1'];
  const result = JSON.parse(
    tauline('compare', path, '--formula', formula, ...models, '--folds', '3', ...outputs).stdout,
  );
  const small = { model: 'forest', label: 'small', options: { trees: 10 } };
  const expected = await compare(tl, ['linear', small], frame, { formula }, { folds: 3, fitBest: true });
  expect(result.statistics).toEqual(expected.statistics.map((row) => ({ ...row, seconds: expect.any(Number) })));
  expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toContain('Best model: small');
  const scores = JSON.parse(tauline('score', 'best.json', path, '--json').stdout);
  expect(scores.statistics).toEqual(score(expected.fit, frame).statistics);
});

it('asks for the models', () => {
  const { status, stderr } = tauline('compare', path, '--formula', formula);
  expect([status, stderr]).toEqual([2, expect.stringContaining('--model linear,boosted,forest')]);
});
