import { Cholesky, dot, fromColumns, gram, multiply, multiplyTransposed } from '@tauline/numeric';
import { kaplanMeier } from '@tauline/survival';
import { describe, expect, it } from 'vitest';
import { codes, estimates, expectNear, fit, reference, tl, uis } from './helpers';

const tau = [0.25, 0.5, 0.75];
const toy = { y: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], d: [1, 1, 0, 1, 0, 1, 1, 0, 1, 0] };
const alone = 'Surv(y, d) ~ 1';

describe('Portnoy', () => {
  it('matches the grid of R', async () => {
    const result = await fit(uis, { tau });
    expectNear(result.tables.path.numbers('tau').slice(0, 30), reference.portnoy.labels, 1e-6);
    expectNear(estimates(result), reference.portnoy.coefficients, 1e-4);
    expect(result.statistics[0].estimableTo).toBeCloseTo(0.862, 3);
    expect(result.statistics[0]).toMatchObject({ crossed: 90, neverCrossed: 21 });
    expect(result.rowTables.rows.numbers('crossedAt').filter(Number.isFinite)).toHaveLength(90);
  });
  it('mirrors left censoring, and explains a level out of range', async () => {
    const result = await fit(uis, {
      formula: 'Surv(-log(TIME), CENSOR + 1, type = "left") ~ TREAT + FRAC + AGE',
      tau: [0.05, 0.25],
    });
    expectNear(
      estimates(result)
        .slice(4)
        .map((b) => -b),
      reference.portnoy.coefficients.slice(8),
      1e-4,
    );
    expect(result.coefficients[0].estimate).toBeNull();
    expect(result.warnings[0].message).toMatch(/range is 0.13.* too few events/);
  });
  it('matches the exact path of R', async () => {
    const levels = [1, 2, 3, 4, 5, 6, 7].map((k) => k / 10 + 0.003);
    const result = await fit(reference.exact.data, { formula: 'Surv(y, event) ~ a + b', path: 'exact', tau: levels });
    expectNear(estimates(result), reference.exact.coefficients, 1e-6);
  });
  it('gives the Kaplan-Meier quantiles and curve', async () => {
    const result = await fit(toy, { formula: alone, path: 'exact' });
    expectNear(result.tables.path.numbers('(Intercept)'), [1, 2, 4, 6, 7, 9], 1e-12);
    expectNear(result.tables.path.numbers('tau'), [0, 0.1, 0.2, 0.3142857, 0.4514286, 0.5885714], 1e-7);
    expect(result.statistics[0].estimableTo).toBeCloseTo(0.7942857, 7);
    const tied = await fit(uis, { formula: 'Surv(log(TIME), CENSOR) ~ 1', path: 'exact' });
    const { times, survival } = kaplanMeier({ time: uis.numbers('TIME'), event: uis.numbers('CENSOR') });
    const curve = tied.predict(uis.take([0]), { times: [...times], scale: 'time' }).columns;
    expectNear(
      curve.names.map((name) => curve.numbers(name)[0]),
      survival,
      1e-7,
    );
  });
  it('carries the exact path through ties, near to a fine grid', async () => {
    const exact = await fit(uis, { path: 'exact', tau });
    expect(exact.statistics[0].estimableTo).toBeGreaterThan(0.8);
    const grid = Array.from({ length: 800 }, (_, k) => (k + 1) / 1000);
    expectNear(estimates(exact), estimates(await fit(uis, { path: 'levels', grid, tau })), 0.05);
  });
  it('skips through large blocks of ties', async () => {
    const time = Float64Array.from({ length: 2000 }, (_, i) => i % 3);
    const event = time.map((_, i) => Number(i % 7 > 1));
    const { tables, statistics } = await fit({ y: time, d: event }, { formula: alone, path: 'exact' });
    const reached = [...tables.path.numbers('tau').slice(1), Number(statistics[0].estimableTo)];
    expectNear(
      reached,
      kaplanMeier({ time, event }).survival.map((value) => 1 - value),
      1e-7,
    );
  });
  it('ignores the size of a value that is never crossed', async () => {
    const base = await fit(uis, { tau });
    const { codes: status, levels } = base.rowTables.rows.factor('status');
    const TIME = uis.numbers('TIME').map((time, i) => (levels[status[i]] === 'never-crossed' ? 1e30 : time));
    expectNear(estimates(await fit(uis.with({ TIME }), { tau })), estimates(base), 1e-9);
  });
});

describe('Peng-Huang', () => {
  const grid = Array.from({ length: 91 }, (_, k) => k / 100);
  it('matches R, with true or lagged labels', async () => {
    const result = estimates(await fit(uis, { method: 'peng-huang', grid, tau }));
    expectNear(result, reference.pengHuang, 1e-3);
    expectNear(
      estimates(await fit(uis, { method: 'peng-huang', grid, labels: 'lagged', tau: [0.24, 0.49, 0.74] })),
      result,
      1e-12,
    );
  });
  it('solves its estimating equation at every step', async () => {
    const { y, event, a, b } = reference.exact.data;
    const x = fromColumns(200, [y.map(() => 1), a, b]);
    const { path } = (
      await fit(reference.exact.data, { formula: 'Surv(y, event) ~ a + b', method: 'peng-huang', grid })
    ).tables;
    const hazard = new Float64Array(200);
    let atRisk = hazard.map(() => 1);
    path.numbers('tau').forEach((level, k) => {
      atRisk.forEach((share, i) => (hazard[i] += share * Math.log((1.01 - level) / (1 - level))));
      const residuals = multiply(
        x,
        ['(Intercept)', 'a', 'b'].map((term) => path.numbers(term)[k]),
      ).map((q, i) => y[i] - q);
      const onFit = residuals.map((r, i) => event[i] * Number(Math.abs(r) < 1e-9));
      const lack = multiplyTransposed(
        x,
        hazard.map((value, i) => value - event[i] * Number(residuals[i] < -1e-9)),
      );
      const duals = multiply(x, new Cholesky(gram(x, onFit)).solve(lack)).map((value, i) => value * onFit[i]);
      expect(dot(onFit, onFit)).toBe(3);
      expectNear(
        duals,
        duals.map(() => 0.5),
        0.5 + 1e-8,
      );
      atRisk = residuals.map((r, i) => (onFit[i] ? 1 - duals[i] : Number(r > 0)));
    });
  });
  it('warns of a level that the pooled curve does not reach', async () => {
    expect(codes(await fit(uis, { method: 'peng-huang', tau: 0.9 }))).toEqual(['beyond-follow-up']);
  });
  it('stops at the first unbounded level', async () => {
    const result = await fit(toy, {
      formula: alone,
      method: 'peng-huang',
      pathLevels: grid.filter((_, k) => k % 5 === 0),
      tau: 0.8,
    });
    expectNear(result.tables.path.numbers('(Intercept)'), [1, 2, 2, 4, 4, 4, 6, 6, 7, 7, 7, 9, 9, 9, 9], 1e-12);
    expect(codes(result)).toEqual(['not-estimable']);
  });
});

it.each([
  [{ path: 'levels' }, 1e-9],
  [{ path: 'exact' }, 1e-9],
  [{ method: 'ipcw' }, 1e-9],
  [{ method: 'powell', formula: 'Curv(y, -Inf) ~ a + b' }, 1e-9],
  [{ method: 'peng-huang', pathLevels: Array.from({ length: 430 }, (_, k) => k / 1000) }, 0.01],
])('is ordinary quantile regression without censoring: %#', async (options, tolerance) => {
  const { y, a, b } = reference.exact.data;
  const [plain] = await tl.solve({ x: fromColumns(200, [y.map(() => 1), a, b]), y: Float64Array.from(y), tau: 0.413 });
  expectNear(
    estimates(await fit({ y, a, b }, { formula: 'y ~ a + b', tau: 0.413, ...options })),
    plain.coefficients,
    tolerance,
  );
});

it.each([
  ['pairs', [0.32, 0.12, 0.2, 0.0075]],
  ['jackknife', [0.27, 0.11, 0.19, 0.0067]],
])('has the %s standard errors of R', async (inference, expected) => {
  const { coefficients } = await fit(uis, {
    ...(inference === 'jackknife' ? { inference } : { inference: 'bootstrap', scheme: inference }),
    replicates: 400,
    interval: 'quartile',
  });
  expectNear(
    coefficients.map(({ stdError }, j) => Number(stdError) / expected[j]),
    [1, 1, 1, 1],
    0.3,
  );
});

it.each([
  [{ formula: 'Surv(log(TIME - 4), CENSOR) ~ AGE' }, /TIME - 4.*row \d+/],
  [{ formula: 'Surv(TIME, CENSOR + SITE) ~ AGE' }, /CENSOR \+ SITE.*is 2 in row/],
  [{ formula: 'Surv(TIME, CENSOR * SITE == 1) ~ factor(SITE)' }, /no event at level "0"/],
  [{ formula: 'Surv(TIME, 0) ~ AGE' }, /0 events/],
  [{ pathLevels: [0.2, 0.1] }, /pathLevels.*increasing/],
  [{ method: 'powell' }, /Curv/],
  [{ method: 'powell', formula: 'Curv(TIME, 100) ~ AGE' }, /beyond its left/],
  [{ floor: 0.1 }, /floor.*ipcw/],
])('refuses %j', (options, message) => expect(fit(uis, options)).rejects.toThrow(message));
