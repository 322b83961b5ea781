import { Frame } from '@tauline/core';
import { sum } from '@tauline/numeric';
import { normalQuantile, studentQuantile } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { codes, expectClose, field, fitter, reference, simulate } from './helpers';

const fit = fitter('longitudinal', { formula: 'y ~ x' });
const panel = Frame.from(reference.panel);

it.each([
  ['pqr', 0.5],
  ['aqr', 0.7],
])('solves the %s equations as R does, on a panel with gaps and lone rows', async (method, tau) => {
  const found = await fit(panel, { method, tau, inference: 'sandwich' });
  expectClose(field(found), reference[method].estimates, 1e-6);
  expectClose(field(found, 'stdError'), reference[method].errors, 1e-6);
  expectClose(found.tables.correlations.numbers('correlation'), reference[method].correlations, 1e-9);
});

it('corrects the sandwich for a small sample, and hardly changes it for a large one', async () => {
  const widening = async (subjects) => {
    const data = await simulate({ subjects });
    const options = { formula: 'y ~ x1 + x2', tau: 0.9 };
    const corrected = await fit(data, options);
    const plain = await fit(data, { ...options, inference: 'sandwich' });
    expect(field(corrected)).toEqual(field(plain));
    expect(corrected.uncertainty.df).toBe(subjects - 3);
    const width = (each) => sum(field(each, 'upper')) - sum(field(each, 'lower'));
    return width(corrected) / width(plain);
  };
  // The t law alone would widen the intervals by this much.
  expect(await widening(30)).toBeGreaterThan(studentQuantile(0.975, 27) / normalQuantile(0.975));
  expect(await widening(3000)).toBeCloseTo(1, 1);
});

it('gives the correlation no part when every subject has one row', async () => {
  const alone = panel.with({ id: panel.numbers('id').map((_, i) => i) });
  expectClose(field(await fit(alone)), field(await fit(alone, { correlation: 'independence' })), 1e-12);
});

it('answers to each option', async () => {
  const variants = [
    {},
    { correlation: 'ar1' },
    { correlation: 'exchangeable' },
    { maxLag: 1 },
    { lags: 'position' },
    { densityWeights: true },
  ];
  const slopes = await Promise.all(variants.map(async (options) => field(await fit(panel, options))[1]));
  expect(new Set(slopes).size).toBe(variants.length);
  expectClose(
    slopes,
    slopes.map(() => 1),
    0.25,
  );
});

it('is unmoved by a covariate with a large offset', async () => {
  const moved = await fit(panel.with({ x: panel.numbers('x').map((value) => 1.7e9 + 1e4 * value) }), {
    inference: 'sandwich',
  });
  expect(field(moved, 'stdError')[1] * 1e4).toBeCloseTo(reference.pqr.errors[1], 5);
});

it('does not care how far an outlier lies', async () => {
  const [near, far] = await Promise.all(
    [1e3, 1e12].map((value) => fit(panel.with({ y: panel.numbers('y').with(3, value) }))),
  );
  expectClose(field(far), field(near), 1e-6);
});

it('estimates a contrast as the refit with a shifted covariate does', async () => {
  const [contrast, joint] = (
    await fit(panel, { test: ['(Intercept) + x', '(Intercept) = x = 1'] })
  ).tables.tests.toRows();
  const [{ estimate, stdError }] = (await fit(panel, { formula: 'y ~ I(x - 1)' })).coefficients;
  expectClose([contrast.estimate, contrast.stdError].map(Number), [estimate, stdError].map(Number), 1e-5);
  expect(joint.df).toBe(2);
});

it('has a bootstrap that agrees with the sandwich', async () => {
  const data = await simulate({ subjects: 150, correlation: 0.8 });
  const [a, b] = await Promise.all(
    ['sandwich', 'bootstrap'].map((inference) => fit(data, { formula: 'y ~ x1 + x2', inference, replicates: 60 })),
  );
  expectClose(
    field(a, 'stdError').map((value, j) => value / field(b, 'stdError')[j]),
    [1, 1, 1],
    0.35,
  );
});

it('reports ties, a low cap and repeated visits', async () => {
  const tied = panel.with({ y: panel.numbers('y').map((value) => Math.max(value, 3)) });
  await expect(fit(tied, { tau: 0.25 })).rejects.toThrow(/tied.*pooled/);
  expect(codes(await fit(panel, { maxIterations: 2 }))).toContain('not-converged');
  await expect(fit(Frame.concat([panel, panel.take([0])]))).rejects.toThrow(/Subject "1" has two rows/);
});

describe.runIf(hasExtraData)('labor pain', () => {
  const labor = (options: object) =>
    fit(readData('labor-pain', { extra: true }), {
      formula: 'pain ~ treatment * I(time / 30)',
      cluster: 'subject',
      ...options,
    });

  it('matches R at the upper quartile', async () => {
    const errors = [17.6, 19.57, 3.38, 4.2];
    const found = await labor({ tau: 0.75, inference: 'sandwich' });
    expectClose(field(found, 'pooled'), [58.67, -42.67, 7.67, -2.67], 0.01);
    expectClose(
      field(found),
      [46.15, -25.68, 10.02, -5.6],
      errors.map((value) => 0.1 * value),
    );
    expectClose(
      field(found, 'stdError'),
      errors,
      errors.map((value) => 0.05 * value),
    );
    const plain = await labor({ tau: 0.75, correlation: 'independence', inference: 'sandwich' });
    expectClose(
      [...field(plain), ...field(plain, 'stdError')],
      [51.34, -30.97, 9.13, -5.57, 18.61, 20.57, 3.51, 4.36],
      0.02,
    );
  });

  it('settles at the median, and gives no numbers at the tied lower quartile', async () => {
    const found = await labor({ tau: [0.25, 0.5] });
    expect(field(found).slice(0, 4)).toEqual([NaN, NaN, NaN, NaN]);
    expectClose(
      field(found).slice(4),
      [-5.8, 10.7, 17.3, -15.8],
      [7.3, 7.8, 1.4, 1.7].map((value) => 0.3 * value),
    );
    expect(codes(found)).toEqual(['singular']);
  });
});
