// Given parameters, the empirical distribution alone, and what a search can tell of itself.
import { createRuntime } from '@tauline/core';
import { mean, quantile } from '@tauline/numeric';
import { severity } from '@tauline/severity';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';

const tl = createRuntime().use(severity);
const losses = readData('sev-lognormal');
const fit = (data, options) => tl.fit('severity', data, { formula: 'y ~ 1', ...options });
const reopened = (found) => tl.load(JSON.stringify(found));
const close = (values, digits) => values.map((value) => expect.closeTo(value, digits));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe('given parameters', () => {
  const given = { formula: '~ x + offset(log(size))', family: 'lognormal', fixed: { mu: 1, sigma: 0.5, x: 2 } };
  const row = { x: [0.5], size: [3] };

  it('score a single row that has no loss', async () => {
    const found = reopened(await fit(row, given));
    const [scored] = found
      .predict(row, { tau: 0.975, outputs: ['mean', 'cdf'], at: 3 * Math.exp(2) })
      .toFrame()
      .toRows();
    expect(Object.values(scored)).toEqual(close([3 * Math.exp(2 + 0.5 * 1.959963985), 3 * Math.exp(2.125), 0.5], 6));
  });

  it.each([
    [
      'lognormal',
      { mu: 0.995078833, sigma: 0.231592982 },
      [0.764722279, 2.992095404, -1.007889163, 0.258883602, 5.009274798],
      [234.5189, 153.0003],
    ],
    [
      'inverse-gaussian',
      { theta: 2.778548706, alpha: 18.151122724 },
      [0.764581738, 2.99159055, -1.007934966, 0.258870461, 5.009968846],
      [234.4801, 153.0045],
    ],
  ])("score SAS's printed %s model as R does", async (family, parameters, slopes, expected) => {
    const named = (values) => Object.fromEntries(values.map((value, j) => [`x${j + 1}`, value]));
    const rows = [named(slopes.map(() => 0.5))];
    const found = await fit(rows, { formula: '~ .', family, fixed: { ...parameters, ...named(slopes) }, tau: 0.975 });
    expect(Object.values(found.predict(rows).toFrame().toRows()[0])).toEqual(close(expected, 4));
  });

  it('say that a deductible plays no part in them', async () => {
    expect(codes(await fit(row, { ...given, leftTruncation: 1 }))).toEqual(['unused-option']);
  });

  it('are judged against losses, if there are any', async () => {
    const [found] = (await fit(losses, { family: 'exponential', fixed: { theta: 4 } })).statistics;
    expect(found.logLikelihood).toBeCloseTo(-100 * (Math.log(4) + mean(losses.numbers('y')) / 4), 8);
  });

  it.each([
    [{ fixed: { mu: 1, x: 2 } }, /needs a value for "sigma"/],
    [{ fixed: { mu: 1, sigma: -1, x: 2 } }, /sigma/],
    [{ fixed: { mu: 1, sigm: 1, x: 2 } }, /Did you mean "sigma"/],
    [{ family: undefined }, /Name it in "family"/],
  ])('are refused as %j', async (options, message) => {
    await expect(fit(row, { ...given, ...options })).rejects.toThrow(message);
  });
});

describe('the family "none"', () => {
  it('gives the quantiles and means of a complete sample', async () => {
    const y = losses.numbers('y');
    const tau = [0.123, 0.5, 0.9];
    const found = reopened(await fit(losses, { family: 'none', tau }));
    const expected = tau.map((level) => quantile(y, level, 2));
    expect(found.statistics.map((row) => row.quantile)).toEqual(close(expected, 10));
    const [scored] = found
      .predict({ y: [5] }, { outputs: ['mean', 'limitedMean', 'survival'] })
      .toFrame()
      .toRows();
    const means = [(value) => value, (value) => Math.min(value, 5), (value) => Number(value > 5)].map((of) =>
      mean(y.map(of)),
    );
    expect(Object.values(scored)).toEqual(close([...expected, ...means], 10));
  });

  it("gives survfit's Kaplan-Meier estimate of truncated and censored losses", async () => {
    const found = await fit(losses, { family: 'none', leftTruncation: 'threshold', rightCensoring: 'limit', tau: 0.5 });
    const { columns } = found.predict({ y: [4, 5, 7] }, { outputs: 'cdf' });
    expect([...columns.numbers('cdf')]).toEqual(close([0.35078245, 0.58071889, 0.90019572], 8));
    expect(found.charts.cdf.marks.map(({ type }) => type)).toEqual(['band', 'line']);
  });

  it('spreads grouped losses evenly over their intervals', async () => {
    const groups = { from: [1, 2, 2, 2], to: [2, 6, 6, 6] };
    const options = { formula: '~ 1', family: 'none', rightCensoring: 'from', leftCensoring: 'to', edf: 'turnbull' };
    const scored = (await fit(groups, { ...options, tau: 0.625 })).predict(groups);
    expect([scored.quantiles[0][0], scored.columns.numbers('mean')[0]]).toEqual(close([4, (1.5 + 3 * 4) / 4], 6));
  });

  it('says what censoring leaves unknown', async () => {
    const found = await fit(losses, { family: 'none', rightCensoring: 5 });
    expect(found.statistics.map((row) => row.quantile === null)).toEqual([false, true, true]);
    expect(codes(found.predict({ y: [1] }))).toEqual(['beyond-follow-up', 'no-mean']);
  });
});

it("records the iterations, from SAS's starting values to its estimates", async () => {
  const options = { formula: 'y ~ x1 + x2 + x3', family: 'lognormal', history: true };
  const rows = (await fit(readData('sev-regression'), options)).tables.history.toRows();
  const last = rows.at(-1);
  expect([rows[0].objective, 2 * last.objective, last.sigma, last.x2]).toEqual(
    close([93.75285, 187.49609, 0.22177, -0.91116], 4),
  );
  expect(rows.every(({ objective }, k) => k === 0 || objective <= rows[k - 1].objective)).toBe(true);
  expect(last.maxGradient).toBeLessThan(1e-4);
});

it('draws a sample for the empirical distribution, and keeps every row in the likelihood', async () => {
  const options = { family: 'lognormal', summary: true };
  const whole = await fit(losses, options);
  const sampled = await fit(losses, { ...options, edfSample: 0.4 });
  expect(sampled.statistics[0].logLikelihood).toBeCloseTo(whole.statistics[0].logLikelihood, 8);
  const drawn = sampled.tables.edf.numbers('x');
  expect(drawn).toHaveLength(40);
  const fixed = Object.fromEntries(whole.coefficients.map(({ term, estimate }) => [term, estimate]));
  const [alone] = (await fit({ y: drawn }, { ...options, fixed })).statistics;
  expect(sampled.statistics[0]).toMatchObject({ ks: expect.closeTo(alone.ks, 5), ad: expect.closeTo(alone.ad, 5) });
  expect((await fit(losses, { ...options, edfSample: 40, seed: 2 })).tables.edf.numbers('x')).not.toEqual(drawn);
});
