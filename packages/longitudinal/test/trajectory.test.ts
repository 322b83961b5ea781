import { Frame } from '@tauline/core';
import { mean, Random } from '@tauline/numeric';
import { smoothingSpline, splineAt } from '@tauline/numeric/internal';
import { logGamma } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { codes, expectClose, field, fitter, reference, simulate, tl } from './helpers';

const fit = fitter('trajectory', { formula: 'y ~ x1 + x2' });
const data = await simulate({ design: 'trajectory', subjects: 120 });
const found = await fit(data, { powerRange: [0, 2], tau: [0.5, 0.9], lackOfFit: true, replicates: 50 });

it('is the B-spline fit of rq when the power is 1', async () => {
  const { statistics } = await fit(reference.visits, { formula: 'y ~ z', power: 1, knots: [1.5, 3], tau: 0.7 });
  expect(statistics[0].objective).toBeCloseTo(reference.curveObjective, 7);
});

it('smooths as smooth.spline does', () => {
  const { knots, raw, at, ...fits } = reference.spline;
  const smooth = (settings: object) =>
    smoothingSpline(Float64Array.from(knots), Float64Array.from(raw), { criterion: 'gcv', maxDf: 12, ...settings });
  const { spline } = smooth({ df: fits.fixed.df });
  expectClose(
    at.map((each: number) => splineAt(spline, each)),
    fits.fixed.values,
    1e-4,
  );
  // The degrees of freedom are tried in steps of 9%.
  for (const criterion of ['gcv', 'cv'])
    expect(Math.abs(Math.log(smooth({ criterion }).df / fits[criterion].df))).toBeLessThan(0.09);
  expect(smooth({ criterion: 'gml' }).df).toBeGreaterThan(3);
});

it('has the cusum of its definition', async () => {
  const [x, y] = [
    [1, 2, 3, 4, 5],
    [1, 4, 9, 16, 25],
  ];
  const { tables } = await fit(
    { id: x, time: [0, 1, 0, 1, 0], x, y },
    { formula: 'y ~ x', bins: 1, degree: 1, powerRange: [0.5, 1] },
  );
  // At the power 1/2 every residual is 0, so R at the k-th row is −k/10.
  expect(tables.profile.numbers('cusum')[0]).toBeCloseTo(mean(x.map((k) => (k / 10) ** 2)), 12);
});

it('recovers the drifting power, and rejects linearity where the power is far from 1', () => {
  const [time, smoothed] = ['time', 'smoothed'].map((name) => found.tables.powers.numbers(name).slice(0, 15));
  expect(Math.sqrt(mean(time.map((t, k) => (smoothed[k] - (t - 1) ** 2 - 0.5) ** 2)))).toBeLessThan(0.2);
  const late = found.tables.lackOfFit.toRows().filter((row) => row.tau === 0.5 && Number(row.time) > 0.7);
  expect(mean(late.map(({ pValue }) => Number(pValue)))).toBeLessThan(0.1);
});

it('finds the same raw powers and predictions in any units', async () => {
  const scaled = await fit(data.with({ y: data.numbers('y').map((value) => value * 1e-150) }), { powerRange: [0, 2] });
  expectClose(
    scaled.predict(data).quantiles[0].map((value) => value * 1e150),
    found.predict(data).quantiles[0],
    1e-6,
  );
  expectClose(scaled.tables.powers.numbers('raw'), found.tables.powers.numbers('raw').slice(0, 15), 1e-12);
});

it('has marginal effects that are the slopes of its predictions, and flags a missing inverse', () => {
  const { quantiles, columns } = found.predict({ time: [0.6, 0.6], x1: [1, 1 + 1e-6], x2: [2, 2] }, { effects: true });
  expect(columns.numbers('effect0.9:x1')[0]).toBeCloseTo((quantiles[1][1] - quantiles[1][0]) / 1e-6, 3);
  const far = found.predict({ time: [0.6], x1: [-100], x2: [2] });
  expect([far.quantiles[0][0], codes(far)]).toEqual([0, ['outside-range']]);
});

it('scores calibration by subgroup, and bootstraps subjects', async () => {
  const grouped = data.with({ half: data.numbers('x2').map((value) => Number(value > 2)) });
  const plain = await fit(grouped, {
    power: 1,
    maxKnots: 1,
    calibrateBy: 'half',
    inference: 'bootstrap',
    replicates: 5,
  });
  expectClose(plain.tables.calibration.numbers('shareBelow'), [0.5, 0.5], 0.12);
  expect(Math.min(...field(plain, 'stdError'))).toBeGreaterThan(0);
});

it.each([
  [{ formula: 'I(y - 50) ~ x1' }, /must be above 0.*"shift"/],
  [{ formula: 'y ~ I(x1 > 1)' }, /more than two values/],
  [{ formula: 'y ~ x1 + time' }, /already varies/],
  [{ formula: 'I(y * 1e-30) ~ x1', power: 0.5 }, /Set "unit"/],
  [{ power: 0, df: 3 }, /"df" has no effect/],
])('refuses %o', (options, message) => expect(fit(data, options)).rejects.toThrow(message));

it('is the LMS fit of VGAM when its curves are straight', async () => {
  const lms = await fitter('lms', { formula: 'y ~ x', tau: [0.1, 0.9], df: [2, 2, 2] })(reference.growth);
  expectClose(field(lms), reference.lms.slopes, 2e-3);
  const quantiles = lms.predict(reference.growth).quantiles.flatMap((level) => [...level.slice(0, 5)]);
  expectClose(quantiles, reference.lms.quantiles, 2e-3);
});

it('recovers a curved LMS law with a negative power', async () => {
  const lambda = -0.7;
  const [random, shape] = [new Random(1), 1 / (0.4 * lambda) ** 2];
  const rows = Array.from({ length: 3000 }, (_, id) => {
    const [time, x, w] = [random.uniform(), random.uniform(), random.gamma(shape) / shape];
    const y = (10 + 3 * Math.sin(3 * time) + 4 * x) * w ** (1 / lambda);
    return {
      id,
      time,
      x,
      y,
      logDensity: shape * (Math.log(shape * w) - w) - logGamma(shape) + Math.log(Math.abs(lambda) / y),
    };
  });
  const lms = await fitter('lms', { formula: 'y ~ x', tau: [0.1, 0.9] })(rows);
  const table = Frame.from(rows);
  const covered = lms.predict(table).quantiles.map((level) => mean(level.map((at, i) => Number(rows[i].y <= at))));
  expectClose(covered, [0.1, 0.9], 0.015);
  expectClose(field(lms), [0, 4, 0], [1.2, 1.2, 0.15]);
  // Twice the gain over the true law is about chi-squared on the 13 degrees of freedom.
  expectClose([2 * (Number(lms.statistics[0].logLikelihood) - 3000 * mean(table.numbers('logDensity')))], [17], 17);
});

it.each([
  ['independent', undefined],
  ['clustered', 'subject'],
])('gives LMS slopes and quantiles the sandwich errors of R for %s rows', async (name, cluster) => {
  const growth = { ...reference.growth, subject: reference.growth.id.map((id: number) => id % 50) };
  const lms = await fitter('lms', { formula: 'y ~ x', tau: 0.9, df: [2, 2, 2], cluster })(growth);
  const { slopes, quantiles } = reference.lmsErrors[name];
  const { columns } = tl.load(JSON.stringify(lms)).predict(growth, { interval: true });
  const found = [...field(lms, 'stdError'), ...columns.numbers('stdError0.9').slice(0, 5)];
  const ratios = [...slopes, ...quantiles].map((expected, k) => found[k] / expected);
  expectClose(ratios, new Array(8).fill(1), 0.01);
});
