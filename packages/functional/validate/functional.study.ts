// The simulations of Battagliola (2021), chapter 3: 200 subjects at 10 times, with curves of 100 noisy points.
import { deriveSeed, mean, Random, range, standardDeviation } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { expectWithinError } from '../../../tools/test/monte-carlo';
import { cosine, curve, simulate, tl } from '../test/fixtures';

const formula = (term = curve(100)) => `y ~ ${term} + s(t) + (1 | id)`;
const draw = (run, more) => simulate(new Random(deriveSeed(1, run)), more);

function errors(fit, data) {
  const { tau, quantiles } = fit.predict(data, { randomEffects: false });
  const location = data.numbers('location');
  const spread = data.numbers('spread');
  const all = quantiles[0].map((value, i) => value - location[i] - spread[i] * normalQuantile(tau[0]));
  return { bias: mean(all), sd: standardDeviation(all), rmse: Math.sqrt(mean(all.map((error) => error ** 2))) };
}

async function averages(title, runs, measure) {
  const rows = [];
  for (const run of range(runs)) rows.push(await measure(run));
  const result = Object.fromEntries(Object.keys(rows[0]).map((name) => [name, mean(rows.map((row) => row[name]))]));
  console.log(
    title,
    JSON.stringify(result, (_, value) => (typeof value === 'number' ? Number(value.toPrecision(3)) : value)),
  );
  return { ...result, rows };
}

it.each([
  ['A', 0.5, 0, [0, 0.06, 0.09, 0.11], [0.8, 0.12]],
  ['C', 0.1, 0, [-0.09, 0.08, 0.13, 0.76], [0.23, 0.15]],
  ['D', 0.1, 0.5, [-0.24, 0.21, 0.33, 0.42], [0.66, 0.47]],
])('scenario %s has the published errors', async (name, tau, gamma, [bias, sd, rmse, marginal], [h, sigma]) => {
  const got = await averages(name, 40, async (run) => {
    const data = draw(run, { gamma });
    const fit = await tl.fit('functional', data, { formula: formula(), tau });
    const flat = await tl.fit('functional', data, { formula: `y ~ ${curve(100)} + s(t)`, tau });
    const { bandwidth, lossScale } = fit.statistics[0];
    expect([...fit.warnings, ...flat.warnings]).toEqual([]);
    return {
      ...errors(fit, data),
      marginal: errors(flat, data).rmse,
      fresh: errors(fit, draw(run + 1000, { gamma })).rmse,
      bandwidth,
      lossScale,
    };
  });
  for (const [field, figure] of Object.entries({ bias, sd, rmse, marginal })) {
    const error = standardDeviation(got.rows.map((row) => row[field])) / Math.sqrt(40);
    expectWithinError({ value: got[field], error }, figure, { runs: [40, 200], rounding: 0.005 });
  }
  expect.soft(Math.abs(got.fresh - got.rmse)).toBeLessThan(0.01);
  expect.soft(Math.abs(got.bandwidth / h - 1)).toBeLessThan(0.3);
  expect.soft(Math.abs(got.lossScale / sigma - 1)).toBeLessThan(0.3);
});

it('in scenario D, a difference varies about 1.3 times as much as its model-based error says', async () => {
  const { quantiles } = (await tl.fit('functional', draw(0, { gamma: 0.5 }), { formula: formula() })).state.typical[0];
  const [low, high] = quantiles.map((values) => ({
    t: [0.5],
    ...Object.fromEntries(Array.from(values, (x, h) => [`x${h + 1}`, [x]])),
  }));
  const { rows, stdError } = await averages('difference', 200, async (run) => {
    const fit = await tl.fit('functional', draw(run, { gamma: 0.5 }), {
      formula: formula(),
      tau: 0.1,
      inference: 'model',
    });
    const [row] = fit.predict(high, { baseline: low, interval: true }).toFrame().toRows();
    return { estimate: row['q0.1'], stdError: row['stdError0.1'] };
  });
  const ratio = standardDeviation(rows.map(({ estimate }) => estimate)) / stdError;
  console.log('ratio', ratio);
  // A standard deviation from n runs has a relative error of 1/√(2n), here and in the thesis.
  expectWithinError({ value: ratio, error: ratio / Math.sqrt(2 * 200) }, 1.3, { runs: [200, 200] });
});

it('in scenario C, the wild bootstrap removes part of the bias', async () => {
  const got = await averages('adjustment', 12, async (run) => {
    const data = draw(run);
    const fit = await tl.fit('functional', data, {
      formula: formula(),
      tau: 0.1,
      inference: 'bootstrap',
      replicates: 20,
    });
    const { quantiles, columns } = fit.predict(data, { interval: true });
    const truth = data.numbers('location').map((value) => value + Math.SQRT1_2 * normalQuantile(0.1));
    const [lower, upper, adjusted] = ['lower', 'upper', 'adjusted'].map((name) => columns.numbers(`${name}0.1`));
    const coverage = mean(truth.map((value, i) => Number(lower[i] <= value && value <= upper[i])));
    return { before: mean(quantiles[0]) - mean(truth), after: mean(adjusted) - mean(truth), coverage };
  });
  expect(Math.abs(got.after)).toBeLessThan(Math.abs(got.before));
});

it.each([
  ['a cosine', cosine, 'eigenfunction'],
  ['a line', (s) => s, 'spline'],
])(
  'β as %s is found better by one representation, and the quantiles equally well by both',
  async (name, beta, better) => {
    const got = await averages(name, 10, async (run) => {
      const data = draw(run, { beta });
      const row = {};
      for (const representation of ['spline', 'eigenfunction']) {
        const fit = await tl.fit('functional', data, { formula: formula(), representation });
        row[representation] = mean(
          fit.rowTables.functions.toRows().map(({ x, estimate }) => (estimate - beta(x)) ** 2),
        );
        row[`${representation}Rmse`] = errors(fit, data).rmse;
      }
      return row;
    });
    expect.soft(got[better]).toBe(Math.min(got.spline, got.eigenfunction));
    expect.soft(Math.abs(got.splineRmse - got.eigenfunctionRmse)).toBeLessThan(0.03);
  },
);

it.each([
  ['cos(2πs)·t', (s, t) => cosine(s) * t],
  ['s·t', (s, t) => s * t],
])('β(s, t) = %s has an error within 0.05 of that of scenario A', async (name, beta) => {
  const { rmse } = await averages(name, 10, async (run) => {
    const data = draw(run, { beta });
    return errors(
      await tl.fit('functional', data, { formula: formula(curve(100, ', varies = "both"')), time: 't' }),
      data,
    );
  });
  expect(Math.abs(rmse - 0.09)).toBeLessThan(0.05);
});
