import { Frame, TaulineError } from '@tauline/core';
import { mean, Random, range, sum } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { gap, tl } from './fixtures';

const reference = readReference('functional');
const data = Frame.from(reference.data);
const fit = (formula, options = {}, rows = data) => tl.fit('additive', rows, { formula, tau: 0.3, ...options });
const fitted = (model, rows = data, options = {}) => model.predict(rows, options).quantiles[0];
const rms = (a, b) => Math.sqrt(mean(Array.from(a, (value, i) => (value - b[i]) ** 2)));

function draw(n, truth, spread = () => 0.3) {
  const random = new Random(1);
  return Frame.from(
    range(n).map((i) => {
      const row = { a: random.uniform(), b: random.uniform(), c: random.uniform(), g: 'pq'[i % 2], id: i % 40 };
      return {
        ...row,
        y: truth(row) + spread(row) * random.normal(),
        q: truth(row) + spread(row) * normalQuantile(0.3),
      };
    }),
  );
}

it('agrees with dense algebra in R on estimates, errors, freedom and likelihood', async () => {
  const model = await fit('y ~ t + w + (1 | id)', { bandwidth: 0.2, lossScale: 0.25, lambda: 0.7, inference: 'model' });
  const { theta, stdError, edf, logLikelihood } = reference.elf;
  const effects = model.rowTables.effects.numbers('estimate');
  expect(gap([...model.coefficients.map((row) => row.estimate), ...effects], theta)).toBeLessThan(1e-4);
  expect(
    gap(
      model.coefficients.map((row) => row.stdError),
      stdError,
    ),
  ).toBeLessThan(1e-4);
  expect(model.rowTables.covariance.numbers('t')[1]).toBeCloseTo(stdError[1] ** 2, 4);
  expect(model.statistics[0].edf).toBeCloseTo(edf, 3);
  expect(model.statistics[0].aic).toBeCloseTo(2 * edf - 2 * logLikelihood, 2);
  expect(sum(effects)).toBeCloseTo(0, 3);
});

it('comes within n·h·log 2 of the check loss of rq, and reaches it under the exact loss', async () => {
  const { objective, bandwidth } = (await fit('y ~ t + w')).statistics[0];
  expect(objective).toBeGreaterThan(reference.elf.checkLoss);
  expect(objective).toBeLessThan(reference.elf.checkLoss + 120 * bandwidth * Math.LN2);
  expect((await fit('y ~ t + w', { loss: 'check' })).statistics[0].objective).toBeCloseTo(reference.elf.checkLoss, 6);
});

it('is reproduced by the tuning that it reports, and is a marginal straight line under huge penalties', async () => {
  const formula = 'y ~ s(t) + (1 | id)';
  const tuned = await fit(formula);
  const { bandwidth, lossScale } = tuned.statistics[0];
  const lambda = Object.fromEntries(tuned.tables.penalties.toRows().map((row) => [row.penalty, row.lambda]));
  expect(gap(fitted(await fit(formula, { bandwidth, lossScale, lambda })), fitted(tuned))).toBeLessThan(1e-3);
  const stiff = await fit(formula, { bandwidth, lambda: 1e12 });
  const line = await fit('y ~ t', { bandwidth });
  expect(gap(fitted(stiff), fitted(line))).toBeLessThan(1e-3);
});

it.each([
  ['y ~ s(a) + s(b, c)', ({ a, b, c }) => Math.sin(6 * a) + 4 * (b - 0.5) * (c - 0.5)],
  ['y ~ s(a, b, c, k = 20)', ({ a, b, c }) => a * b + c * c],
  ['y ~ te(a, b, bs = c("cc", "tp"), period = 1, k = c(6, 4))', ({ a, b }) => Math.sin(2 * Math.PI * a) * b],
  ['y ~ g + s(a, by = g)', ({ a, g }) => (g === 'p' ? Math.sin(6 * a) : a)],
  ['y ~ s(a, by = b) + offset(c)', ({ a, b, c }) => b * Math.cos(5 * a) + c],
  ['y ~ a + (a || id) + (1 | g)', ({ a, id }) => Math.sin(id) + a * Math.cos(3 * id)],
])('%s recovers its quantile to half the noise', async (formula, truth) => {
  const rows = draw(800, truth);
  const model = await fit(formula, {}, rows);
  const twoClusters = expect.stringContaining('only 2 clusters');
  expect(model.warnings.map(({ message }) => message)).toEqual(formula.includes('(1 | g)') ? [twoClusters] : []);
  expect(rms(fitted(model, rows), rows.numbers('q'))).toBeLessThan(0.15);
});

it('narrows its bands where the dispersion formula finds less noise', async () => {
  const rows = draw(
    600,
    ({ a }) => a,
    ({ a }) => Math.exp(3 * a - 3),
  );
  const { columns } = (await fit('y ~ s(a)', { dispersionFormula: '~ s(a)' }, rows)).predict(
    { a: [0.1, 0.9] },
    { interval: true },
  );
  const [calm, noisy] = columns.numbers('stdError0.3');
  expect(noisy / calm).toBeGreaterThan(3);
});

it('leaves out terms, takes differences, and extends a smooth in a straight line', async () => {
  const model = await fit('y ~ s(t) + w + (1 | id)');
  const [intercept, slope] = model.coefficients;
  const line = data.numbers('w').map((w) => intercept.estimate + slope.estimate * w);
  expect(gap(fitted(model, data, { exclude: ['s(t)', '(1 | id)'] }), line)).toBeLessThan(1e-10);
  const [row] = model
    .predict({ t: [0.5], w: [1] }, { baseline: { t: [0.5], w: [0] }, interval: true })
    .toFrame()
    .toRows();
  expect(row['lower0.3']).toBeCloseTo(slope.lower, 10);
  const beyond = model.predict({ t: [2, 3, 4], w: [0, 0, 0] }, { randomEffects: false });
  expect(beyond.quantiles[0][0] + beyond.quantiles[0][2]).toBeCloseTo(2 * beyond.quantiles[0][1], 9);
  expect(beyond.warnings.map(({ code }) => code)).toEqual(['extrapolation']);
});

it('centres the bootstrap interval on the estimate less the mean error of the wild draws', async () => {
  const model = await fit('y ~ s(t, k = 5) + (1 | id)', { inference: 'bootstrap', replicates: 8 });
  const [row] = model.rowTables.smooths.toRows();
  const draws = (scheme) =>
    model.rowTables.draws
      .toRows()
      .filter((each) => each.x === row.x && each.scheme === scheme)
      .map((each) => each.estimate);
  expect(draws('pairs')).toHaveLength(8);
  expect((row.lower + row.upper) / 2).toBeCloseTo(2 * row.estimate - mean(draws('wild')), 10);
  const retuned = await fit('y ~ s(t, k = 5) + (1 | id)', {
    inference: 'bootstrap',
    replicates: 2,
    scheme: 'pairs',
    retune: true,
  });
  const again = retuned.rowTables.draws.numbers('estimate')[0];
  expect(again).not.toBe(draws('pairs')[0]);
  expect(Math.abs(again - draws('pairs')[0])).toBeLessThan(2 * row.stdError);
});

describe('hard data', () => {
  const rows = draw(200, ({ a }) => Math.sin(6 * a));
  const changed = (name, change) => rows.with({ [name]: rows.numbers(name).map(change) });

  it.each([
    ['y', 1e150, 0],
    ['y', 1e-150, 0],
    ['a', 1e150, 0],
    ['b', 1e-150, 0],
    ['a', 1e5, 1.7e9],
    ['b', 1e5, 1.7e9],
  ])('%s times %d plus %d gives the same fit', async (name, factor, shift) => {
    const moved = changed(name, (value) => value * factor + shift);
    const got = fitted(await fit('y ~ s(a) + b', {}, moved), moved).map((value) => value / (name === 'y' ? factor : 1));
    expect(gap(got, fitted(await fit('y ~ s(a) + b', {}, rows), rows))).toBeLessThan(1e-6);
  });

  it('is not moved by one response of 1e12', async () => {
    const model = await fit(
      'y ~ s(a)',
      {},
      changed('y', (value, i) => (i === 7 ? 1e12 : value)),
    );
    expect(model.warnings).toEqual([]);
    expect(rms(fitted(model, rows), rows.numbers('q'))).toBeLessThan(0.15);
  });

  it('fits a line without noise, and names a term that repeats it', async () => {
    const exact = rows.with({ y: rows.numbers('a') });
    const model = await fit('y ~ a + s(a)', {}, exact);
    expect(gap(fitted(model, exact), exact.numbers('y'))).toBeLessThan(1e-5);
    expect(model.warnings.map(({ code }) => code)).toEqual(['aliased', 'unreliable-inference', 'unreliable-inference']);
    expect(model.coefficient('a').stdError).toBeNull();
  });

  it.each([
    ['y ~ s(a)', changed('y', () => 2), /2 in every row/],
    ['y ~ s(a)', rows.take([0]), /3 different values/],
    ['y ~ s(a)', rows.take([0, 1, 2]), /needs 2 more rows/],
    ['y ~ s(g)', rows, /must be numeric/],
    ['y ~ s(a, 5)', rows, /k = 10/],
    ['y ~ s(a, bs = "cs")', rows, /cannot be "cs"/],
    ['y ~ s(a, knots = 4)', rows, /no argument "knots"/],
    ['y ~ s(a) + (a | id)', rows, /uncorrelated/],
  ])('refuses %s with a reason', async (formula, given, message) => {
    const error = await fit(formula, {}, given).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaulineError);
    expect(error.message).toMatch(message);
  });
});
