import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { dataPath, readReference } from '../../../tools/test/data';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-after-'));
const tauline = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: 'utf8' });
const json = (...args) => JSON.parse(tauline(...args, '--json').stdout);
const like = ({ estimate, stdError }) => ({
  estimate: expect.closeTo(estimate, 6),
  stdError: expect.closeTo(stdError, 4),
});
const wages = dataPath('cps1985');
const r = readReference('inference');
const formula = 'log(wage) ~ education * gender + experience + I(experience^2) + occupation';
const across = 'education@0.81 - education@0.23';
let tables;

beforeAll(() => {
  const flags = ['--contrast', across, '--joint-test', 'occupation', '--margins', 'response', '--save', 'fit.json'];
  ({ tables } = json('fit', wages, '--formula', formula, '--tau', String(r.tau), '--inference', 'nid', ...flags));
});
afterAll(() => rmSync(cwd, { recursive: true }));

it("gives R's contrast, test and margin with the fit, and again from the saved fit", () => {
  const later = {
    contrast: json('contrast', 'fit.json', across),
    jointTest: json('test', 'fit.json', 'occupation'),
    margins: json('margins', 'fit.json', wages, '--scale', 'response'),
  };
  for (const { contrast, jointTest, margins } of [tables, later]) {
    expect(contrast[0]).toMatchObject(like(r.across));
    expect(jointTest[1].statistic).toBeCloseTo(r.occupation.statistic, 3);
    expect(margins.findLast(({ term }) => term === 'gender[male]')).toMatchObject(like(r.genderInDollars));
  }
});

it('puts as many rows under each fitted level as it should', () => {
  const rows = json('centiles', 'fit.json', wages, '--keep', 'age');
  const share = (side) => rows.filter(({ beyond }) => beyond === side).length / rows.length;
  // A fit passes through 11 of the 534 rows.
  expect(Math.abs(share('below') - 0.23)).toBeLessThan(12 / 534);
  expect(Math.abs(share('above') - 0.19)).toBeLessThan(12 / 534);
  expect(rows[0].age).toBe('35');
});

it('has a bootstrap for a fit without an uncertainty, and says so', () => {
  const plain = ['fit', wages, '--formula', 'wage ~ age', '--inference', 'none', '--contrast', '2 * age'];
  expect(tauline(...plain)).toMatchObject({ status: 2, stderr: expect.stringContaining('--bootstrap') });
  const { coefficients, tables } = json(...plain, '--bootstrap', '20', '--subset', 'region == "south"');
  expect(tables.contrast[0].stdError).toBeCloseTo(2 * coefficients[1].stdError, 10);
});

it('reads new rows as it read those of the fit', () => {
  writeFileSync(join(cwd, 'a.csv'), 'y,area,x\n1,012,0\n2,012,0\n3,012,0\n11,007,0\n12,007,0\n13,007,0\n5,007,-99\n');
  tauline(
    'fit',
    'a.csv',
    '--as-text',
    'area',
    '--na',
    '-99',
    '--formula',
    'y ~ I(area == "007") + offset(x)',
    '--save',
    'a.json',
  );
  const predicted = json('predict', 'a.json', 'a.csv').map((row) => row['q0.5']);
  expect(predicted).toEqual([...[2, 2, 2, 12, 12, 12].map((value) => expect.closeTo(value)), null]);
});

it('lists the main options first, and takes a former name without listing it', () => {
  const { stdout } = tauline('fit', '--model', 'conformal', '--help');
  expect(stdout.match(/^ {2}--[\w-]+/gm).slice(0, 3)).toEqual(['  --formula', '  --level', '  --base']);
  expect(stdout).not.toContain('--calibration');
  const { statistics } = json('fit', wages, '--model', 'conformal', '--formula', 'wage ~ age', '--calibration', '0.25');
  expect(statistics[0].calibrationRows).toBe(134);
});

it('gives bands and tests of the process from a saved fit', () => {
  const flags = ['--tau', '0.1:0.9:0.05', '--max-lag', '0', '--save', 'engel.json'];
  tauline('fit', dataPath('engel'), '--formula', 'foodexp ~ income', ...flags);
  const { critical, constant } = readReference('dependent').process;
  const rows = json('bands', 'engel.json');
  expect(rows).toHaveLength(34);
  expect(rows.at(-1).critical).toBeCloseTo(critical, 1);
  const [largest] = json('process-test', 'engel.json', 'income', '--hypothesis', 'constant');
  expect(largest.statistic).toBeCloseTo(constant.statistic[0], 6);
});
