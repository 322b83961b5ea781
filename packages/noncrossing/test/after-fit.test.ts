import { Frame } from '@tauline/core';
import { contrast, margins } from '@tauline/inference';
import { range } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { codes, expectNear, fit, tl } from './helpers';

const engel = Frame.from(readData('engel'));
const options = { formula: 'foodexp ~ income', tau: [0.25, 0.5, 0.75] };
const reload = async (model, more) => tl.load(JSON.stringify(await tl.fit(model, engel, { ...options, ...more })));

describe.each(['noncrossing', 'rearranged'])('%s, where the separate fits do not cross', (model) => {
  it('has their errors for predictions, margins and differences across levels', async () => {
    const fits = [await reload(model), await reload('linear', { inference: 'bounded' })];
    const errors = (each) => [
      ...each.predict({ income: [500, 2000] }, { interval: true }).columns.numbers('stdError0.75'),
      ...margins(each, engel).map(({ stdError }) => stdError),
      contrast(each, 'income@0.75 - income@0.25')[0].stdError,
    ];
    expectNear(...fits.map(errors), 1e-7);
  });
});

it('has posterior margins that are the slopes, and keeps its traces when saved', async () => {
  const fitted = await reload('bayesian', { iterations: 40 });
  const slopes = options.tau.map((tau) => fitted.coefficient('income', tau));
  const limits = (rows) => rows.flatMap(({ lower, upper }) => [lower, upper]);
  expectNear(limits(margins(fitted, engel)), limits(slopes), 1e-7);
  const traces = fitted.charts.traces.marks.filter(({ panel }) => panel === 'income at 0.5');
  expect(traces.map(({ y }) => y.length)).toEqual([40, 40]);
  expect(traces.flatMap(({ y }) => [...y]).reduce((a, b) => a + b) / 80).toBeCloseTo(slopes[1].estimate, 10);
});

describe.each(['asymmetric-laplace', 'rodrigues-fan'])('%s', (method) => {
  it('has the errors of sample quartiles, and of their difference', async () => {
    const rows = 2000;
    const y = range(rows).map((i) => normalQuantile((i + 0.5) / rows));
    const sampled = { formula: 'y ~ 1', tau: [0.25, 0.75], method, iterations: 1500, chains: 1 };
    const fitted = tl.load(JSON.stringify(await tl.fit('bayesian', { y }, sampled)));
    const error = Math.sqrt((0.25 * 0.75) / rows) / normalDensity(normalQuantile(0.25));
    const [gap] = contrast(fitted, '(Intercept)@0.75 - (Intercept)@0.25');
    const [low] = fitted.coefficients;
    // A variance from m effective draws has the relative error √(2/m), and the sandwich's error is in proportion to it.
    const allowance = 3 * Math.sqrt(2 / low.effectiveSize);
    expect(Math.abs(low.stdError / error - 1)).toBeLessThan(allowance);
    expect(Math.abs(gap.stdError / (error * Math.sqrt(4 / 3)) - 1)).toBeLessThan(allowance);
    expect(fitted.predict({ y: [0] }, { interval: true }).columns.numbers('lower0.25')[0]).toBeCloseTo(low.lower, 9);
    expect(fitted.charts.traces.marks.length).toBeGreaterThan(0);
  });

  it('doubts the posterior as it is, and does not compare its levels', async () => {
    const fitted = await reload('bayesian', { method, iterations: 40, inference: 'posterior' });
    expect(codes(fitted)).toContain('unreliable-inference');
    expect(codes(await reload('bayesian', { method, iterations: 40 }))).not.toContain('unreliable-inference');
    expect(() => contrast(fitted, 'income@0.75 - income@0.25')).toThrow('levels cannot be compared');
  });
});

it('warns where "at" lies beyond the outermost levels', async () => {
  const fitted = await fit(engel, options);
  expect(codes(fitted.predict({ income: [1000] }, { at: 650 }))).toEqual([]);
  expect(fitted.predict({ income: [1000] }, { at: 900 }).warnings[0].message).toContain('centiles()');
});

it('draws the fan of a lagged covariate along the rows', async () => {
  const { fan } = (await fit(engel, { ...options, formula: 'foodexp ~ lag(income)' })).charts;
  expect(fan.x.label).toBe('Row');
  expect([fan.marks[0].x[0], fan.marks[0].y[0]]).toEqual([2, engel.numbers('foodexp')[1]]);
});

it('takes the released names', async () => {
  const spline = { ...options, spline: 'cubic', lambda: 1 };
  const released = await fit(engel, { ...spline, intervals: 3 });
  expect(released.coefficients).toEqual((await fit(engel, { ...spline, segments: 3 })).coefficients);
  expect(released.statistics[0].coverage).toBe(released.statistics[0].shareBelow);
  const hull = await fit(engel, { ...options, points: { income: [0, 9000] } });
  expect(hull.tables.domain.numbers('upper')[0]).toBeCloseTo(9000, 6);
  expect((await reload('bayesian', { iterations: 20, knots: 3 })).options.knotCount).toBe(3);
});

it('borrows the errors of a lagged covariate from a fit to the same rows', async () => {
  const lagged = { formula: 'foodexp ~ lag(income)', inference: 'nid' };
  const fits = [await reload('noncrossing', lagged), await reload('linear', lagged)];
  expectNear(...fits.map(({ coefficients }) => coefficients.map(({ stdError }) => stdError)), 1e-9);
});
