import { normalQuantile } from '@tauline/numeric/special';
import { study } from '@tauline/testkit';
import { beforeAll, describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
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

// Battagliola and others (2022): bias and SD of the intercept and slope, and the room allowed for the intercept.
it.each([
  ['marginal', {}, [-0.53, 0.12], [0.1, 0.16], 0.04],
  ['canay', {}, [0.07, 0.11], [0.08, 0.13], 0.04],
  ['lqmm', { nodes: 15 }, [-0.07, 0.15], [0.13, 0.15], 0.04],
  ['two-step', { nodes: 15 }, [0.03, 0.06], [0.08, 0.14], 0.04],
  ['jackknife', { nodes: 15 }, [-0.15, 0.05], [0.22, 0.21], 0.12],
  ['koenker', {}, [-0.1, 0.09], [0.13, 0.14], 0.12],
])('bias table: %s', async (method, options, bias, sd, room) => {
  const results = await study(
    { truth, replicates: method === 'koenker' ? 100 : 200 },
    async (random, seed) =>
      (await fitMixed(benchmark(random), { formula, tau: 0.1, method, seed, ...options })).coefficients,
  );
  report(method, results);
  expectNear([results[0].bias.value], [bias[0]], room);
  expectNear([results[1].bias.value], [bias[1]], 0.04);
  expectNear(values(results, 'sd'), sd, 0.25, { relative: true });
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
    expectNear(values(results, 'bias').slice(0, 2), [-0.02, 0.02], 0.04);
    expectNear(values(results, 'sd').slice(0, 2), [0.1, 0.15], 0.25, { relative: true });
    expectNear(values(results, 'coverage').slice(0, 2), [0.96, 0.93], 0.06);
  });
  it('moves the slope as published', () => expectNear([results[3].bias.value], [-0.04], 0.025));
  // This figure does not reproduce; the manual gives the measured one.
  it.fails('moves the intercept as published', () => expectNear([results[2].bias.value], [-0.05], 0.025));
});

it('cluster bootstrap of lqmm at the median', async () => {
  const options = { formula, inference: 'bootstrap', interval: 'normal', replicates: 30 };
  const results = await study(
    { truth: [1, 1], replicates: 100 },
    async (random, seed) => (await fitMixed(benchmark(random, 60), { ...options, seed })).coefficients,
  );
  report('lqmm bootstrap', results);
  expectNear(values(results, 'coverage'), [0.95, 0.95], 0.06);
});

// Scenario 25 of Bar, Booth and Wells (2023), against an implementation in R.
it.each([
  [0.5, 1.998, 0.494],
  [0.1, 1.896, 0.515],
])('mixed EM at %d', async (tau, intercept, sd) => {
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
  expectNear(values(results, 'bias'), [intercept, 1, sd], 0.04);
  expectNear([results[1].bias.value], [1], 0.02);
});

it.runIf(hasExtraData)('CD4 slopes of the ACTG trial', async () => {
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
  expectNear([results[0].bias.value], [-0.92], 0.12);
});
