import { Frame } from '@tauline/core';
import { mean, Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { codes, estimates, expectNear, fit as fitCensored, tl, uis } from './helpers';

type Local = { coefficients: number[]; objective: number };
const { varying: r } = readReference<{ varying: Record<string, Local> & { leastSquares: number[] } }>(
  'censored-flexible',
);
const base = {
  formula: 'Surv(log(TIME), CENSOR) ~ TREAT + FRAC',
  modifier: 'AGE',
  tau: 0.4,
  bandwidth: 8,
  at: 30,
  curvePoints: 0,
  inference: 'none',
};
const fit = (data: unknown, options: object = {}) =>
  tl.untyped.fit('varying-coefficient', data as never, { ...base, ...options });
const both = (table: Frame) => [...table.numbers('estimate'), ...table.numbers('derivative')];

function curved(rows: number, noise = () => random.normal() / 2) {
  return Array.from({ length: rows }, () => {
    const [u, a, b, c] = [random.uniform(), random.normal(), random.normal(), random.normal()];
    return { u, a, b, c, y: 1 + 2 * Math.sin(6 * u) * a + b + noise() };
  });
}
const random = new Random(1);
const own = { formula: 'y ~ a + b + c', modifier: 'u', at: 0.25, curvePoints: 11, tau: 0.5 };

it.each(['epanechnikov', 'triangular', 'uniform', 'gaussian'])(
  'is the weighted fit of rq with the %s kernel',
  async (kernel) => {
    const { tables } = await fit(uis, { kernel });
    expectNear(both(tables.curves), r[kernel].coefficients, 1e-6);
    expect(tables.windows.numbers('objective')[0] / r[kernel].objective).toBeCloseTo(1, 6);
  },
);

it('fits the composite, its weighted form and least squares as R does', async () => {
  const { tables } = await fit(uis, { composite: true, compositeLevels: 5, leastSquares: true });
  expectNear(
    [...tables.levels.numbers('intercept'), ...both(tables.composite).slice(1)],
    r.composite.coefficients,
    1e-6,
  );
  expect(both(tables.composite)[0]).toBeCloseTo(mean(r.composite.coefficients.slice(0, 5)), 6);
  expectNear(both(tables.leastSquares), r.leastSquares, 1e-9);
  const weighted = await fit(uis, { composite: true, levelWeights: [1, 3, 2] });
  expect(weighted.tables.windows.numbers('objective')[1]).toBeCloseTo(r.weighted.objective, 6);
});

it('reduces a composite of the median alone to the median fit', async () => {
  const one = await fit(uis, { tau: 0.5, composite: true, compositeLevels: 1 });
  expectNear(one.tables.composite.numbers('estimate'), estimates(one), 1e-9);
  const { tables } = await fit(uis, { composite: true, levelWeights: [0, 1, 0] });
  expectNear(tables.composite.numbers('estimate').slice(1), estimates(one).slice(1), 1e-9);
  const intercepts = tables.levels.numbers('intercept');
  expect(intercepts[0] < intercepts[1] && intercepts[1] < intercepts[2]).toBe(true);
});

it('puts the optimal level weights where the errors are dense', async () => {
  const options = { ...own, bandwidth: 0.15, composite: true, compositeLevels: 5, levelWeights: 'optimal' };
  const weights = (
    await fit(
      curved(600, () => 3 * random.exponential()),
      options,
    )
  ).tables.levels.numbers('weight');
  expect(weights[0]).toBeGreaterThan(3);
  expect(Math.min(...weights)).toBeGreaterThanOrEqual(0);
});

it('descends by MM to the exact objective, and says when it is cut short', async () => {
  const run = (maxIterations?: number) =>
    fit(uis, { solver: 'mm', maxIterations, composite: true, compositeLevels: 5 });
  const fits = await Promise.all([1, 2, 5, 20, undefined].map(run));
  const objectives = fits.map(({ tables }) => tables.windows.numbers('objective')[0]);
  expect(objectives).toEqual(objectives.toSorted((a, b) => b - a));
  const [plain, composite] = fits[4].tables.windows.numbers('objective');
  expectNear([plain / r.epanechnikov.objective, composite / r.composite.objective], [1, 1], 1e-4);
  expect([0, 4].map((k) => codes(fits[k]).includes('not-converged'))).toEqual([true, false]);
});

it('does not let MM stall where many responses are 0', async () => {
  const data = curved(100).map((row) => ({ ...row, y: Math.max(0, Math.round(row.y)) }));
  const fits = await Promise.all(
    ['auto', 'mm'].map((solver) => fit(data, { ...own, curvePoints: 0, bandwidth: 0.5, solver })),
  );
  const [exact, mm] = fits.map(({ tables }) => tables.windows.numbers('objective')[0]);
  expectNear([mm / exact], [1], 1e-4);
});

it.each(['marginal', 'stratified', 'beran', 'cox', 'exponential', 'aalen'])(
  'is the global fit with %s weights when the bandwidth is huge',
  async (censoring) => {
    const shared = {
      censoring,
      censoringFormula: { marginal: undefined, stratified: '~ TREAT' }[censoring as 'marginal'],
    };
    const formula = 'Surv(log(TIME), CENSOR) ~ (TREAT + FRAC) * I(AGE - 30)';
    const covariates = censoring === 'marginal' ? undefined : (shared.censoringFormula ?? '~ TREAT + FRAC + AGE');
    const global = await fitCensored(uis, {
      formula,
      method: 'ipcw',
      tau: 0.4,
      censoring,
      censoringFormula: covariates,
    });
    expectNear(both((await fit(uis, { ...shared, bandwidth: 1e6 })).tables.curves), estimates(global), 1e-6);
  },
);

it('mirrors left censoring', async () => {
  const found = await fit(uis, { formula: 'Surv(-log(TIME), CENSOR, type = "left") ~ TREAT + FRAC', tau: 0.6 });
  expectNear(
    both(found.tables.curves).map((value) => -value),
    r.epanechnikov.coefficients,
    1e-6,
  );
});

it('recovers straight curves exactly, and extrapolates only when asked', async () => {
  const data = curved(80).map((row) => ({ ...row, y: 2 - row.u + (1 + 3 * row.u) * row.a }));
  const found = await fit(data, { ...own, bandwidth: 0.5, leastSquares: true });
  const fresh = { u: [0.4321, 2], a: [1, 1], b: [5, 5], c: [0, 0] };
  const { quantiles, columns } = found.predict(fresh, { extrapolate: true });
  expectNear([...quantiles[0], ...columns.numbers('leastSquares')], [3.8642, 7, 3.8642, 7], 1e-9);
  expect([found.predict(fresh).quantiles[0][1], codes(found.predict(fresh))]).toEqual([NaN, ['outside-range']]);
});

it('fits each value of a discrete modifier apart when the windows do not meet', async () => {
  const found = await fit(uis, {
    formula: 'log(TIME) ~ FRAC',
    modifier: 'TREAT',
    at: 1,
    curvePoints: 100,
    bandwidth: 0.5,
  });
  const treated = uis.take([...uis.numbers('TREAT').keys()].filter((i) => uis.numbers('TREAT')[i]));
  expectNear(
    estimates(found),
    estimates(await fitCensored(treated, { formula: 'log(TIME) ~ FRAC', method: 'ipcw', tau: 0.4 })),
    1e-9,
  );
  expect([found.statistics[0].points, found.coefficients[0].derivative]).toEqual([2, null]);
});

it('cross-validates a narrow bandwidth for a curve, and tells varying, constant and zero coefficients apart', async () => {
  const { statistics, tables } = await fit(curved(400), {
    ...own,
    bandwidth: 'cv',
    folds: 3,
    inference: 'bootstrap',
    replicates: 60,
  });
  expect(statistics[0].bandwidth).toBeLessThan(0.25);
  const rejected = (name: string) => Array.from(tables.tests.numbers(name), (p) => p < 0.02);
  expect([rejected('zeroPValue'), rejected('constantPValue')]).toEqual([
    [true, true, true, false],
    [false, true, false, false],
  ]);
  const middle = tables.curves.toRows()[5];
  expect(middle.bandUpper).toBeGreaterThan(Number(middle.upper));
});

it('reports empty windows, or widens them', async () => {
  const options = { bandwidth: 1.5, at: [30, 55], curvePoints: 0 };
  const found = await fit(uis, options);
  expect(found.warnings.at(-1)?.message).toMatch(/"AGE" = 55.*too few events/);
  expect(estimates(found).map(Number.isNaN)).toEqual([false, true, false, true, false, true]);
  const wider = await fit(uis, { ...options, widen: true });
  expect([codes(wider).at(-1), estimates(wider).some(Number.isNaN)]).toEqual(['widened-window', false]);
});

it.each([
  [{ bandwidth: 0.1, at: 30.5 }, /no fit at 1 point/],
  [{ at: 99 }, /range of "AGE"/],
  [{ formula: 'log(TIME) ~ AGE' }, /already varies/],
  [{ formula: 'log(TIME) ~ 0 + FRAC', composite: true }, /intercept/],
  [{ composite: true, levelWeights: [0, 0] }, /not only zeros/],
  [{ tolerance: 0.1 }, /needs the solver "mm"/],
])('refuses %o', (options, message) => expect(fit(uis, options)).rejects.toThrow(message));

describe.runIf(hasExtraData)('nursing homes', () => {
  it.each([
    [75, 0.5, [3.2356, 0.5618, 0.1192, 0.8328, 1.0272, 0.756], 303.78583],
    [85, 0.25, [2.6349, 0.1318, -0.4418, 0.8987, 1.0359, 0.2989], 342.60101],
    [85, 0.5, [3.7243, 0.4324, -0.8159, 0.9822, 0.9293, 0.4558], 410.29654],
  ])('matches rq at age %d and level %d', async (at, tau, expected, objective) => {
    const rows = readData('nursing-home', { extra: true })
      .toRows()
      .filter(({ stay }) => stay);
    const data = rows.map((row) => ({ ...row, age: Math.min(100, Number(row.age)) }));
    const formula = 'Surv(log(stay), event) ~ treated + male + I(health == 2) + I(health == 3) + I(health == 4)';
    const found = await fit(data, { formula, modifier: 'age', bandwidth: 13, at, tau });
    expectNear(estimates(found), expected, 1e-3);
    expectNear([found.tables.windows.numbers('objective')[0] / objective], [1], 1e-6);
    expect(codes(found)).toEqual(['truncated-follow-up']);
  });
});
