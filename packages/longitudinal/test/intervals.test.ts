import { createRuntime } from '@tauline/core';
import { centiles, contrast, margins } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { longitudinal } from '@tauline/longitudinal';
import { gammaCdf } from '@tauline/numeric/special';
import { bootstrap, compare, resample } from '@tauline/resample';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { expectClose, fitter, simulate, tl } from './helpers';

const reopen = (found) => tl.load(JSON.stringify(found));

it('correlates the sandwich at two levels as a Brownian bridge does, when the errors have one law', async () => {
  const data = await simulate({ subjects: 1500, correlation: 0 });
  const options = { formula: 'y ~ x1 + x2', tau: [0.25, 0.75], correlation: 'independence' };
  const found = reopen(await fitter('longitudinal', options)(data));
  const [low, high] = [0.25, 0.75].map((tau) => found.coefficient('x2', tau).stdError);
  const [{ stdError }] = contrast(found, 'x2@0.75 - x2@0.25');
  // The correlation is (τ₁ − τ₁τ₂)/√(τ₁(1 − τ₁)τ₂(1 − τ₂)) = 1/3, and its estimate has an error near 1/√subjects.
  expectClose([(low ** 2 + high ** 2 - stdError ** 2) / (2 * low * high)], [1 / 3], 3 / Math.sqrt(1500));
});

it('compares the levels of a visit-weighted fit by the covariances in its tables', async () => {
  const options = { formula: 'y ~ x1 + x2', followUp: 'end', leftCensoring: 0, tau: [0.5, 0.75] };
  const found = await fitter('visit-weighted', options)(await simulate({ design: 'visits' }));
  const [low, high] = [0.5, 0.75].map((tau) => found.coefficient('x1', tau).stdError);
  const { covariance } = found.tables.levelCovariance.toRows().find((row) => row.term === 'x1' && row.other === 'x1');
  const expected = Math.sqrt(low ** 2 + high ** 2 - 2 * covariance);
  const { recoverUncertainty } = tl.model('visit-weighted');
  for (const each of [reopen(found), found.with({ uncertainty: recoverUncertainty(found) })])
    expect(contrast(each, 'x1@0.75 - x1@0.5')[0].stdError).toBeCloseTo(expected, 10);
});

it('gives the centiles of the gamma law for an LMS fit at one level', async () => {
  const options = { formula: 'Reaction ~ 1', cluster: 'Subject', time: 'Days', shift: -100 };
  const found = await fitter('lms', options)(readData('sleepstudy'));
  const curves = found.tables.curves.toRows().filter(({ time }) => time === 9);
  const [lambda, mu, logSigma] = curves.map(({ estimate }) => Number(estimate));
  const shape = (lambda * Math.exp(logSigma)) ** -2;
  const Reaction = [240, 300, 350, 420, 500];
  const expected = Reaction.map((y) =>
    gammaCdf(shape * ((y - 100) / mu) ** lambda, shape, lambda > 0 ? 'lower' : 'upper'),
  );
  const rows = centiles(found, { Reaction, Days: [9, 9, 9, 9, 9] });
  expectClose(
    rows.map(({ level }) => level),
    expected,
    2e-4,
  );
});

const growth = await simulate({ design: 'trajectory', subjects: 40 });
const curves = { formula: 'y ~ x1 + x2', cluster: 'id', time: 'time', maxKnots: 0 };

it("puts a trajectory's own quantiles at their levels, and a share τ of the rows under them", async () => {
  const found = await tl.fit('trajectory', growth, { ...curves, power: 0.5, shift: 1, tau: [0.1, 0.3, 0.5, 0.9] });
  const rows = growth.take([0, 1, 2]);
  const onCurve = centiles(found, rows.with({ y: found.predict(rows).quantiles[1] }));
  expectClose(
    onCurve.map(({ level }) => level),
    [0.3, 0.3, 0.3],
    1e-9,
  );
  // The fit passes through as many rows as it has coefficients, which is 9.
  const below = centiles(found, growth).filter(({ level }) => level < 0.5).length;
  expectClose([below], [growth.rowCount / 2], 9);
});

it('gives a plain trajectory the limits of its intercept where the covariates are 0', async () => {
  const options = { ...curves, power: 1, at: growth.numbers('time')[1], inference: 'bootstrap', replicates: 8 };
  const found = reopen(await tl.fit('trajectory', growth, options));
  const { columns } = found.predict({ x1: [0], x2: [0], time: [options.at] }, { interval: true });
  const [{ lower, upper }, slope] = found.coefficients;
  expectClose([columns.numbers('lower0.5')[0], columns.numbers('upper0.5')[0]], [lower, upper], 1e-9);
  const rows = growth.with({ time: growth.numbers('time').map(() => options.at) });
  expect(margins(found, rows, { variables: 'x1' })[0].stdError).toBeCloseTo(slope.stdError, 6);
});

it('asks for a cluster in bootstrap() only if the time orders the rows, and not if it is an age', async () => {
  const runtime = createRuntime().use(longitudinal).use(linear).use(resample);
  const asksForCluster = async (model, options) => {
    const settings = { formula: 'Reaction ~ 1', time: 'Days', ...options };
    const { warnings } = await bootstrap(runtime, model, readData('sleepstudy'), settings, { replicates: 2 });
    return warnings.some(({ message }) => message.includes('Give a "cluster"'));
  };
  expect(await asksForCluster('lms', { df: [2, 2, 2] })).toBe(false);
  expect(await asksForCluster('linear', {})).toBe(true);
});

it('scores an LMS fit on all the rows, and not only on those older than its training rows', async () => {
  const runtime = createRuntime().use(longitudinal).use(resample);
  const models = [{ model: 'lms', options: { time: 'Days', df: [2, 2, 2] } }];
  const found = await compare(runtime, models, readData('sleepstudy'), { formula: 'Reaction ~ 1' }, { folds: 2 });
  expect([found.rowsUsed, found.rowsDropped]).toEqual([180, 0]);
});

it('holds the range of times through bootstrap(), so that no draw loses the ends', async () => {
  const runtime = createRuntime().use(longitudinal).use(resample);
  const time = growth.numbers('time').map((at, i) => at + i / 1e4);
  const { lost } = await bootstrap(
    runtime,
    'trajectory',
    growth.with({ time }),
    { ...curves, power: 1 },
    { replicates: 6 },
  );
  expect(lost).toBe(0);
});

it('takes the released name "calibration", and gives the share below under both its names', async () => {
  const site = growth.numbers('x1').map((_, i) => i % 2);
  const options = { ...curves, power: 1, calibration: 'site', folds: 2 };
  const { calibration } = (await tl.fit('trajectory', growth.with({ site }), options)).tables;
  expectClose(calibration.numbers('shareBelow'), [0.5, 0.5], 0.2);
  expect(calibration.numbers('coverage')).toEqual(calibration.numbers('shareBelow'));
});
