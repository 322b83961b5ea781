import { createRuntime } from '@tauline/core';
import { contrast, jointTest, margins } from '@tauline/inference';
import { Random } from '@tauline/numeric';
import { bootstrap, resample } from '@tauline/resample';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { functional } from '../src';
import { simulate } from './fixtures';

const tl = createRuntime().use(functional).use(resample);
const sleep = readData('sleepstudy');
const curves = simulate(new Random(1), { subjects: 15, visits: 4, points: 12 });
const reopen = (fit) => tl.load(JSON.stringify(fit));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

it.each(['bias-aware', 'model', 'bootstrap'])('sees through a smooth with inference "%s"', async (inference) => {
  const options = { formula: 'Reaction ~ s(Days, k = 4) + (1 | Subject)', inference };
  const fit = reopen(
    await tl.fit('additive', sleep, inference === 'bootstrap' ? { ...options, replicates: 5 } : options),
  );
  // The margin at one row is the limit of a difference from a baseline, over the step.
  const [slope] = margins(fit, { Days: [4], Subject: ['s308'] });
  const [step] = fit
    .predict({ Days: [4.001] }, { baseline: { Days: [3.999] }, interval: true })
    .toFrame()
    .toRows();
  expect(slope.estimate).toBeCloseTo(Number(step['q0.5']) / 0.002, 4);
  expect(slope.stdError).toBeCloseTo(Number(step['stdError0.5']) / 0.002, 4);
  expect(jointTest(fit, 's(Days)')[0].pValue).toBeLessThan(1e-4);
  expect(codes(margins(fit, sleep))).toEqual(['conditional-inference']);
  expect(codes(fit.predict(sleep, { interval: true }))).toEqual(['new-clusters']);
});

it.each([
  ['curve(x1:x12, varies = "none")', {}],
  ['curve(x1:x12)', { representation: 'eigenfunction', components: 2 }],
])('gives each coefficient of %s the same row as a contrast', async (term, options) => {
  const fit = reopen(await tl.fit('functional', curves, { formula: `y ~ ${term}`, ...options }));
  for (const row of fit.coefficients) {
    const [found] = contrast(fit, `\`${row.term}\``);
    expect([found.estimate, found.lower]).toEqual([expect.closeTo(row.estimate, 9), expect.closeTo(row.lower, 9)]);
  }
});

it.each([
  ['additive', { formula: 'y ~ s(t, k = 3)' }],
  ['functional', { formula: 'y ~ t + curve(x1:x12)', representation: 'eigenfunction', components: 2 }],
])('keeps the bases of %s in bootstrap(), whose draws then give its intervals', async (model, options) => {
  const { fit } = await bootstrap(tl, model, curves, options, { replicates: 6 });
  const row = curves.take([5]);
  const { columns } = reopen(fit).predict(row, { interval: true, level: 0.999999999999 });
  const drawn = fit.uncertainty.states.map((state) => fit.with({ state }).predict(row).quantiles[0][0]);
  expect(columns.numbers('lower0.5')[0]).toBeCloseTo(Math.min(...drawn), 8);
  expect(columns.numbers('upper0.5')[0]).toBeCloseTo(Math.max(...drawn), 8);
  expect(margins(fit, curves, { variables: 't' })[0].stdError).toBeGreaterThan(0);
});

it('takes the released names of options', async () => {
  const fit = (options) => tl.fit('fpca', curves, { columns: 'x1:x12', ...options });
  for (const options of [{ grid: [0, 5] }, { columnPositions: [0, 5] }])
    expect((await fit(options)).rowTables.functions.numbers('position').at(-1)).toBe(5);
  const { tables } = await tl.fit('functional', curves, {
    formula: 'y ~ curve(x1:x12, k = 3)',
    time: 't',
    compare: true,
  });
  expect(tables.comparison.rowCount).toBe(4);
});
