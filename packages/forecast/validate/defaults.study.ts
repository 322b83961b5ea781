// The forecaster at its defaults: a day ahead on two series of demand for electricity, and on 35 other real series.
import { createRuntime } from '@tauline/core';
import { forecast } from '@tauline/forecast';
import { mean } from '@tauline/numeric';
import { backtest } from '@tauline/resample';
import { expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';

async function expectSkill(data, options) {
  const { statistics, tables } = await backtest(createRuntime().use(forecast), 'forecast', data, {
    ...options,
    time: 'time',
    horizon: 48,
  });
  for (const { horizon = 'all', skill, coverage } of [statistics[0], tables.horizons.toRows()[47]]) {
    console.log(options.formula, horizon, skill.toFixed(3), coverage.toFixed(3));
    expect(skill).toBeGreaterThan(0.35);
    expect(Math.abs(coverage - 0.9)).toBeLessThan(0.03);
  }
}

it('beats the seasonal naive by 35% in England and Wales', () =>
  expectSkill(readData('taylor'), { formula: 'demand ~ 1' }));

it.runIf(hasExtraData)('does so in Victoria, with its temperatures and holidays', () =>
  expectSkill(readData('vic-elec-2014', { extra: true }), {
    formula: 'demand ~ temperature + holiday',
    known: ['temperature', 'holiday'],
  }),
);

it('is better than the baseline, and covers, over series of many kinds', async () => {
  const all = readData('series').toRows();
  const results = [];
  for (const name of new Set(all.map((row) => row.name))) {
    const rows = all.filter((row) => row.name === name);
    const options = { formula: 'y ~ 1', time: rows[0].date ? 'date' : undefined, horizon: rows[0].horizon };
    const [{ skill, coverage }] = (await backtest(createRuntime().use(forecast), 'forecast', rows, options)).statistics;
    results.push({ name, values: rows.length, skill, coverage });
  }
  const ratio = Math.exp(mean(results.map(({ skill }) => Math.log(1 - skill))));
  const coverage = mean(results.map((result) => result.coverage));
  console.table(results);
  console.log(`The loss is ${ratio.toFixed(3)} of the baseline's, and the coverage ${coverage.toFixed(3)}.`);
  expect(ratio).toBeLessThan(0.9);
  expect(Math.abs(coverage - 0.9)).toBeLessThan(0.03);
});
