import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { field, fit, near, tl } from './helpers';

interface Reference extends Record<string, object> {
  fits: { data: string; formula: string; tau: number; weights?: string; bofinger: number[]; aic: number }[];
}

const reference = readReference<Reference>('linear');
const engel = readData('engel');
const barro = readData('barro');
const growth = reference.fits[2].formula;

describe.each(reference.fits)('$formula at $tau', ({ data, formula, tau, weights, ...expected }) => {
  const run = (more) => fit(readData(data), formula, { tau, weights, ...more });

  it.each(['iid', 'nid', 'kernel'])('has the %s standard errors of summary.rq', async (inference) => {
    near(field(await run({ inference }), 'stdError'), expected[inference], 1e-5);
  });

  it("has those of Bofinger's bandwidth, and the AIC", async () => {
    const result = await run({ inference: 'nid', bandwidth: 'bofinger' });
    near(field(result, 'stdError'), expected.bofinger, 1e-5);
    // R's likelihood leaves the weights out of the loss.
    if (!weights) near(result.statistics[0].aic, expected.aic, 1e-10);
  });

  it.each([
    ['iid', 'rank'],
    ['nid', 'rankNid'],
  ])('has the %s rank intervals', async (rankErrors, name) => {
    const { coefficients } = await run({ rankErrors });
    near(
      coefficients.map(({ lower, upper }) => [lower, upper]),
      expected[name],
      1e-5,
    );
  });
});

it.each(Object.keys(reference.tests))('has the %s test of anova.rq', async (testMethod) => {
  const [row] = (
    await fit(barro, growth, { tau: 0.4, test: 'fse2 + gedy2', testMethod, inference: 'none' })
  ).tables.tests.toRows();
  near([row.statistic, row.pValue], reference.tests[testMethod], 1e-5);
});

it('has the test of equal slopes of anova.rq', async () => {
  const row = (
    await fit(barro, growth, { tau: [0.25, 0.5, 0.75], testMethod: 'equal-slopes', inference: 'nid' })
  ).tables.tests
    .toRows()
    .at(-1);
  near([row.statistic, row.pValue], reference.equalSlopes, 1e-4);
});

it('has the confidence limits of predict.rq, from a saved fit', async () => {
  const saved = JSON.stringify(await fit(engel, 'foodexp ~ income'));
  const rows = tl
    .load<'linear'>(saved)
    .predict({ income: [500, 2000] }, { interval: true })
    .toFrame()
    .toRows();
  near(
    rows.map((row) => [row['q0.5'], row['lower0.5'], row['upper0.5']]),
    reference.band,
    1e-7,
  );
  expect(saved.length).toBeLessThan(2500);
});

it.each(Object.keys(reference.smoothed))("has conquer's fit with the %s kernel", async (kernel: 'gaussian') => {
  const result = await tl.fit('smoothed', engel, { formula: 'foodexp ~ income', tau: 0.8, bandwidth: 30, kernel });
  near(field(result, 'estimate'), reference.smoothed[kernel], 1e-6);
});

it('has the bandwidth of bw.SJ', async () => {
  const { statistics } = await tl.fit('distribution', engel, {
    formula: 'foodexp ~ income',
    bandwidth: 'sheather-jones',
  });
  near(statistics[0].bandwidth, reference.sheatherJones, 2e-3);
});
