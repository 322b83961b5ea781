import { normalQuantile } from '@tauline/numeric/special';
import { chooseCandidate } from '@tauline/resample/internal';
import { study } from '@tauline/testkit';
import { beforeAll, describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { expectWithinError, shareAmong } from '../../../tools/test/monte-carlo';
import { benchmark, estimates, expectNear, fitMixed, panel } from '../test/helpers';

const formula = 'y ~ x + (1 | id)';
const truth = [1, 0.4].map((spread) => 1 + spread * normalQuantile(0.1));
const values = (results, field) => results.map((result) => result[field]?.value);
const report = (name, results) =>
  console.log(
    name,
    ['bias', 'sd', 'coverage', 'width']
      .map((field) => `${field} ${values(results, field).map((value) => value?.toFixed(3))}`)
      .join('; '),
  );

/** Compares the intercept and the slope with figures of two decimals, from 200 runs unless told. */
const expectPublished = (results, field, figures, runs, theirs = 200) =>
  figures.forEach((figure, j) =>
    expectWithinError(results[j][field], figure, { runs: [runs, theirs], rounding: 0.005 }),
  );

// Battagliola and others (2022): the bias and SD of the intercept and slope.
it.each([
  ['marginal', {}, [-0.53, 0.12], [0.1, 0.16]],
  ['canay', {}, [0.07, 0.11], [0.08, 0.13]],
  ['lqmm', { nodes: 15 }, [-0.07, 0.15], [0.13, 0.15]],
  ['two-step', { nodes: 15 }, [0.03, 0.06], [0.08, 0.14]],
  ['jackknife', { nodes: 15 }, [-0.15, 0.05], [0.22, 0.21]],
])('%s has the published bias and spread', async (method, options, bias, sd) => {
  const results = await study(
    { truth, replicates: 200 },
    async (random, seed) =>
      (await fitMixed(benchmark(random), { formula, tau: 0.1, method, seed, ...options })).coefficients,
  );
  report(method, results);
  expectPublished(results, 'bias', bias, 200);
  expectPublished(results, 'sd', sd, 200);
});

describe('koenker, at the largest penalty within one standard error of the best', () => {
  let results;
  beforeAll(async () => {
    results = await study({ truth, replicates: 40 }, async (random, seed) => {
      const data = benchmark(random);
      const options = { formula, tau: 0.1, method: 'koenker', seed };
      const path = (await fitMixed(data, options)).tables.validation.toRows();
      const { lambda } = path[chooseCandidate(path, { oneError: true })];
      return (await fitMixed(data, { ...options, lambda })).coefficients;
    });
    report('koenker', results);
  }, 3_600_000);

  it('has the published bias of the slope', () => expectPublished(results.slice(1), 'bias', [0.09], 40));
  // This figure does not reproduce; the manual gives the measured one.
  it.fails('has the published bias of the intercept', () => expectPublished(results, 'bias', [-0.1], 40));
});

describe('bias adjustment', () => {
  const options = { formula, tau: 0.1, method: 'bias-adjusted', nodes: 15, inference: 'bootstrap', replicates: 30 };
  let results;
  beforeAll(async () => {
    results = await study({ truth: [...truth, 0, 0], replicates: 100 }, async (random, seed) => {
      const { coefficients } = await fitMixed(benchmark(random), { ...options, seed });
      return [
        ...coefficients,
        ...coefficients.map((row) => ({ estimate: Number(row.estimate) - Number(row.unadjusted) })),
      ];
    });
    report('adjusted, and less two-step', results);
  }, 3_600_000);

  it('has the published bias, spread and coverage', () => {
    expectPublished(results, 'bias', [-0.02, 0.02], 100);
    expectPublished(results, 'sd', [0.1, 0.15], 100);
    [0.96, 0.93].forEach((share, j) =>
      expectWithinError(shareAmong(results[j].coverage.value, 100, share), share, {
        runs: [100, 1000],
        rounding: 0.005,
      }),
    );
  });
  // The published move is a difference of two rounded figures.
  const expectMove = (j, move) => expectWithinError(results[j].bias, move, { runs: [100, 1000], rounding: 0.01 });
  it('moves the slope as published', () => expectMove(3, -0.04));
  // This figure does not reproduce; the manual gives the measured one.
  it.fails('moves the intercept as published', () => expectMove(2, -0.05));
});

it('the cluster bootstrap of lqmm covers 95% at the median', async () => {
  const options = { formula, inference: 'bootstrap', interval: 'normal', replicates: 30 };
  const results = await study(
    { truth: [1, 1], replicates: 100 },
    async (random, seed) => (await fitMixed(benchmark(random, 60), { ...options, seed })).coefficients,
  );
  report('lqmm bootstrap', results);
  for (const { coverage } of results) expectWithinError(shareAmong(coverage.value, 100, 0.95), 0.95);
});

// Scenario 25 of Bar, Booth and Wells (2023), against an implementation in R.
it.each([
  [0.5, 1.998, 0.494],
  [0.1, 1.896, 0.515],
])('em has the mean intercept, slope and effect SD that R finds at %d', async (tau, intercept, sd) => {
  const results = await study({ truth: [0, 0, 0], replicates: 100 }, async (random) => {
    const data = panel(100, 4, () => {
      const u = 0.5 * random.normal();
      return (t) => {
        const x = (t + 1) / 4 + 0.1 * random.normal();
        return { x, y: 2 + x + u + 0.1 * random.normal() };
      };
    });
    const fit = await fitMixed(data, { formula, tau, method: 'em' });
    return [...fit.coefficients, { estimate: fit.tables.variances.numbers('sd')[0] }];
  });
  report(`em ${tau}`, results);
  [intercept, 1, sd].forEach((figure, j) => expectWithinError(results[j].bias, figure, { runs: [100, 30] }));
});

it.runIf(hasExtraData)('two-step has the CD4 slopes that R finds in the ACTG trial', async () => {
  const all = readData('actg193a-cd4', { extra: true }).toRows();
  const rows = all.filter(({ id }, i) => all[i - 1]?.id === id || all[i + 1]?.id === id);
  const fit = await fitMixed(rows, {
    formula: 'logcd4 ~ 0 + factor(group) + factor(group):week + age + sex + (1 | id)',
    method: 'two-step',
    nodes: 15,
  });
  console.log('actg', estimates(fit).slice(-4));
  expect(fit.rowsUsed).toBe(4914);
  expectNear(estimates(fit).slice(-4), [-0.017, -0.011, -0.011, -0.003], 0.004);
});

it('the scheme cw is as biased as published', async () => {
  const options = { formula, tau: 0.1, method: 'bias-adjusted', scheme: 'cw', nodes: 15, replicates: 10 };
  const results = await study(
    { truth, replicates: 30 },
    async (random, seed) => (await fitMixed(benchmark(random), { ...options, seed })).coefficients,
  );
  report('cw', results);
  expectPublished(results, 'bias', [-0.92], 30);
});
