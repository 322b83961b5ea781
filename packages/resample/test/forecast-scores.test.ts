import { createRuntime, Frame } from '@tauline/core';
import { linear } from '@tauline/linear';
import { range } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { adaptiveConformal, compare, crossValidate, crps, dieboldMariano, resample } from '@tauline/resample';
import { shortfallLoss, violationTests, weightedIntervalScore } from '@tauline/resample';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const returns = readData('sp500').numbers('change');

it("scores Bracher's example, with the median", () => {
  const { tau, first, second } = readReference('forecast').interval;
  const [wide, narrow] = [first, second].map((values) =>
    weightedIntervalScore(
      [190],
      values.map((q) => [q]),
      tau,
    ),
  );
  expect(wide).toMatchObject({
    score: expect.closeTo(105.257, 3),
    dispersion: expect.closeTo(6.34391, 5),
    overprediction: 0,
  });
  expect(narrow.score).toBeCloseTo(88.9043, 4);
});

it('sorts and counts crossings, and refuses levels without a partner', () => {
  const sorted = weightedIntervalScore([0], [[1], [2], [3]], [0.1, 0.5, 0.9]);
  expect(weightedIntervalScore([0], [[2], [1], [3]], [0.1, 0.5, 0.9])).toEqual({ ...sorted, crossed: 1 });
  expect(() => weightedIntervalScore([0], [[1], [2], [3]], [0.1, 0.5, 0.8])).toThrow(/1 − τ with each level/);
});

it('nears the CRPS of a normal law', () => {
  const tau = range(99).map((k) => (k + 1) / 100);
  expect(
    crps(
      [0.5],
      tau.map((level) => [normalQuantile(level)]),
      tau,
    ),
  ).toBeCloseTo(0.331757, 6);
});

it('refuses a shortfall on the wrong side of 0', () => {
  expect(shortfallLoss([-3], [-1], [-2], 0.1)).toBeCloseTo(10 + 0.5 + Math.log(2) - 1, 12);
  expect(() => shortfallLoss([-3], [-1], [0], 0.1)).toThrow(/below 0/);
});

it('is the paired t test at one step, tapers a negative variance and refuses equal losses', () => {
  expect(dieboldMariano([1, 2, 6], [0, 0, 0]).statistic).toBeCloseTo(3 / Math.sqrt(7 / 3), 12);
  const alternating = range(20).map((t) => t % 2);
  expect(
    dieboldMariano(
      alternating,
      alternating.map(() => 0),
      2,
    ).warnings[0].code,
  ).toBe('negative-variance');
  expect(() => dieboldMariano(alternating, alternating)).toThrow(/no test/);
});

it('tests forecasts that were never violated', () => {
  const [coverage, independence, , dynamic] = violationTests(
    range(100),
    range(100).map(() => -1),
    0.05,
  );
  expect(coverage.statistic).toBeCloseTo(-200 * Math.log(0.95), 10);
  expect(independence.statistic).toBe(0);
  expect(dynamic).toMatchObject({ df: 1, statistic: expect.closeTo((96 * 0.05) / 0.95, 10) });
});

describe('adaptive conformal intervals', () => {
  it("miss as often as in R's run on the S&P 500", () => {
    const zeros = returns.map(() => 0);
    expect(adaptiveConformal(returns, zeros, zeros)).toMatchObject({ intervals: 2530, misses: 255 });
    expect(adaptiveConformal(returns, zeros, zeros, { learningRate: 0 }).misses).toBe(270);
  });

  it('keep the bound of Gibbs and Candès on any series', () => {
    const growing = fc.array(fc.integer({ min: -1, max: 9 }), { minLength: 300, maxLength: 400 });
    const property = fc.property(growing, (steps) => {
      const y = steps.map((step, t) => t + step / 10);
      const zeros = y.map(() => 0);
      const { intervals, misses } = adaptiveConformal(y, zeros, zeros, { window: 20, learningRate: 0.05 });
      expect(Math.abs(misses / intervals - 0.1)).toBeLessThanOrEqual((0.9 + 0.05) / (0.05 * intervals));
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
});

describe('lag() under folds that follow time', () => {
  const tl = createRuntime().use(linear).use(resample);
  const y = returns.slice(0, 300);
  const data = Frame.from({ day: range(300), y, before: [NaN, ...y.slice(0, -1)] });

  it('scores as the stored column does', async () => {
    const tuningGrid = { formula: ['y ~ abs(lag(y))', 'y ~ abs(before)'] };
    const { candidates, fit } = await crossValidate(tl, 'linear', data, { tau: 0.1 }, { time: 'day', tuningGrid });
    expect(candidates[0].loss).toBe(candidates[1].loss);
    expect(fit.coefficients[1].term).toBe('abs(lag(y))');
    const models = tuningGrid.formula.map((formula) => ({ model: 'linear', label: formula, options: { formula } }));
    const { statistics } = await compare(tl, models, data, { time: 'day' });
    expect(statistics[0].loss).toBe(statistics[1].loss);
  });

  it('refuses a lag that would come from a later time', async () => {
    const reversed = data.take(range(300).reverse());
    const run = (formula) => crossValidate(tl, 'linear', reversed, { formula }, { time: 'day' });
    await expect(run('y ~ lag(y)')).rejects.toThrow(/from a later time.*period = day/);
    expect((await run('y ~ lag(y, period = day)')).best.loss).toBeCloseTo((await run('y ~ before')).best.loss, 10);
  });
});
