// The exact values come from the families' formulas, and from mvtnorm through tools/reference/compound.R.
import { expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { poissonGamma, risk, tl, within } from './helpers';

const reference = readReference('compound');
const copula = (options) => tl.simulate('copula', options);
const share = (values, holds) => values.filter(holds).length / values.length;
const n = 40_000;

it.each([
  [{ family: 'clayton', theta: 2 }, 0.278543, 0.5],
  [{ family: 'gumbel', theta: 2 }, 0.270399, 0.5],
  [{ family: 'frank', theta: 5 }, 0.271891, 0.456701],
  [{ family: 'frank', theta: -5 }, 0.074419, -0.456701],
  [{ family: 'normal', correlation: 0.5 }, reference.normalCdf, 1 / 3],
  [{ family: 't', correlation: 0.5, df: 4 }, reference.studentCdf, 1 / 3],
])("%j has its distribution function and Kendall's tau", async (options, cdf, kendall) => {
  const columns = options.theta < 0 ? ['a', 'e'] : ['a', 'b', 'c', 'd', 'e'];
  const { uniforms, tables } = await copula({ ...options, columns, replicates: n / 2 });
  within(
    share(uniforms.a, (u, i) => u <= 0.3 && uniforms.e[i] <= 0.6),
    cdf,
    4 * Math.sqrt((cdf * (1 - cdf)) / (n / 2)),
  );
  for (const row of tables.dependence.toRows())
    within([row.kendall, row.copulaKendall], [kendall, kendall], [(4 * 2) / 3 / Math.sqrt(n / 2), 1e-6]);
  const inverted = await copula({ family: options.family, df: options.df, kendall, at: [[0.3, 0.6]] });
  within(inverted.tables.cdf.numbers('cdf')[0], cdf, options.theta ? 1e-6 : 1e-4);
});

it.each([
  ['clayton', 200],
  ['gumbel', 100],
  ['frank', 200],
])('the margins of %s stay uniform at theta %i', async (family, theta) => {
  const sorted = (await copula({ family, theta, replicates: 10_000 })).uniforms.u1.slice().sort();
  // The 0.1% point of Kolmogorov's statistic.
  expect(100 * Math.max(...sorted.map((u, i) => Math.abs(u - (i + 0.5) / 10_000)))).toBeLessThan(1.95);
});

it('joins two exponential default times', async () => {
  const line = { severity: { family: 'exponential', theta: 2 } };
  const { losses, tables } = await copula({ correlation: 0.8, lines: { a: line, b: line }, replicates: n });
  const [{ pearson, kendall }] = tables.dependence.toRows();
  const scale = Math.sqrt(1e6 / n);
  within(
    [pearson, kendall, share(losses.a, (a, i) => a > 3 && losses.b[i] > 3), share(losses.a, (a) => a > 3)],
    [0.76963, 0.59033, 0.147293, 0.22313],
    [0.003, 0.002, 0.0015, 0.0017].map((tolerance) => tolerance * scale),
  );
});

it('adds the quantiles of perfectly dependent lines', async () => {
  const line = { ...poissonGamma, method: 'fft', points: 16_384 };
  const run = await copula({ correlation: 1, lines: { a: line, b: line }, tau: 0.95, replicates: n });
  within([...run.uniforms.a.subarray(0, 50)], [...run.uniforms.b.subarray(0, 50)], 1e-15);
  within(risk(run)[0], 2 * 10_661.6, 4 * risk(run, 'stdError')[0]);
});

it('reorders a named correlation to match the columns', async () => {
  const { tables } = await copula({ correlation: { a: { b: 0.5, c: 0 }, b: { c: -0.5 } }, columns: ['c', 'b', 'a'] });
  within([...tables.dependence.numbers('copulaKendall')], [-1 / 3, 0, 1 / 3], 1e-12);
});

it.each([
  [
    {
      correlation: [
        [1, 0.9, 0.9],
        [0.9, 1, -0.9],
        [0.9, -0.9, 1],
      ],
    },
    /positive/,
  ],
  [
    {
      correlation: [
        [1, 0.5],
        [0.4, 1],
      ],
    },
    /symmetric/,
  ],
  [{ family: 'frank', theta: -1, columns: ['a', 'b', 'c'] }, /more than two/],
  [{ family: 't', correlation: 0 }, /needs "df"/],
])('%j is refused', async (options, message) => {
  await expect(copula(options)).rejects.toThrow(message);
});
