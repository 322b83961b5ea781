import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { dataPath } from '../../../tools/test/data';

const cwd = mkdtempSync(join(tmpdir(), 'tauline-forecast-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const entry = join(import.meta.dirname, '../bin/tauline.js');
const tauline = (...args) => spawnSync(process.execPath, [entry, ...args], { cwd, encoding: 'utf8' });
const keysOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => line.split(',').slice(0, 3).join());

it('forecasts each series, says what it chose, and goes on from a saved file', () => {
  const demand = readFileSync(dataPath('taylor'), 'utf8').split('\n').slice(1, 144);
  const rows = ['north', 'south'].flatMap((region) => demand.map((line) => `${region},${line}`));
  writeFileSync(join(cwd, 'load.csv'), ['region,time,load', ...rows].join('\n'));
  const options = ['--formula', 'load ~ 1', '--time', 'time', '--by', 'region', '--horizon', '2'];
  const first = tauline('forecast', 'load.csv', ...options, '--save', 'fit.json');
  expect(first.stderr).toMatch(/--step +30 minutes\n +--seasons +48\n/);
  expect(keysOf(first).slice(0, 3)).toEqual([
    'region,time,horizon',
    'north,2000-06-07T23:30:00.000Z,1',
    'north,2000-06-08T00:00:00.000Z,2',
  ]);
  writeFileSync(join(cwd, 'new.csv'), 'region,time,load\nsouth,2000-06-07 23:30,27000\n');
  const later = keysOf(tauline('forecast', 'fit.json', 'new.csv'));
  expect([later[1], later[3]]).toEqual(['north,2000-06-07T23:30:00.000Z,1', 'south,2000-06-08T00:00:00.000Z,1']);
});

it('backtests two models beside the baseline', () => {
  const options = ['--formula', 'change ~ 1', '--tau', '0.05', '--model', 'caviar,linear', '--method', 'symmetric'];
  const { stdout } = tauline('backtest', dataPath('sp500'), ...options, '--refit-every', '1000', '--json');
  const { statistics, tables } = JSON.parse(stdout);
  expect(statistics.map(({ model, skill }) => [model, Math.sign(skill)])).toEqual([
    ['caviar', 1],
    ['linear', 1],
    ['naive', 0],
  ]);
  expect(tables.choices).toContainEqual({ model: 'caviar', option: 'method', value: 'symmetric' });
  expect(tables.comparisons).toHaveLength(3);
});
