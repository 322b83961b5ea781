import { createRuntime } from '@tauline/core';
import { forecast } from '@tauline/forecast';
import { contrast, margins } from '@tauline/inference';
import { Random, range } from '@tauline/numeric';
import { backtest, score, violationTests } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(forecast);
const returns = readData('sp500').numbers('change');
const rows = { y: returns.slice(1), x: returns.slice(0, -1).map(Math.abs) };
const column = (fit, field) => fit.coefficients.map((row) => row[field]);
const near = (values, share = 1e-4) =>
  values.map((value) => expect.closeTo(value, -Math.log10(2 * share * Math.abs(value))));

describe('caviar', () => {
  const caviar = (y, options = {}) => tl.fit('caviar', { y }, { formula: 'y ~ 1', ...options });

  it('reaches the least loss on the S&P 500, and mirrors it in the upper tail', async () => {
    const lower = await caviar(returns);
    const upper = await caviar(
      returns.map((value) => -value),
      { tau: 0.95 },
    );
    expect(lower.statistics[0].objective).toBeCloseTo(282.061, 2);
    expect(column(upper, 'estimate')).toEqual(near(column(lower, 'estimate')));
    expect(column(upper, 'stdError')).toEqual(near(column(lower, 'stdError')));
  });

  it.each(['symmetric', 'garch', 'adaptive'])('%s continues its recursion in new rows', async (method) => {
    const fit = await caviar(returns.slice(0, 600), { method });
    const whole = fit.predict({ y: returns.slice(0, 700) }, { interval: true });
    const later = tl.load(JSON.stringify(fit)).predict({ y: returns.slice(600, 700) }, { interval: true });
    expect([...later.quantiles[0]]).toEqual([...whole.quantiles[0].slice(600)]);
    expect([...later.columns.numbers('stdError0.05')]).toEqual(
      near([...whole.columns.numbers('stdError0.05').slice(600)]),
    );
    expect(later.quantiles[0][0]).toBe(fit.statistics[0].nextQuantile);
  });

  it('is backtested as it predicts', async () => {
    const y = returns.slice(0, 700);
    const result = await backtest(tl, 'caviar', { y }, { formula: 'y ~ 1', tau: 0.05, initial: 600, refitEvery: 100 });
    const { tables } = score(await caviar(y.slice(0, 600)), { y: y.slice(600) }, { violations: true });
    expect(result.tables.violations.toRows().slice(0, 4)).toMatchObject(tables.violations.toRows());
  });

  it('names what it cannot take', async () => {
    await expect(tl.fit('caviar', rows, { formula: 'y ~ x' })).rejects.toThrow(/builds its own terms/);
    await expect(caviar(returns.slice(0, 12))).rejects.toThrow(/too short/);
    const fractions = await caviar(
      returns.slice(0, 300).map((value) => value / 100),
      { method: 'adaptive' },
    );
    expect(fractions.warnings.map(({ message }) => message).join()).toMatch(/"sharpness" of 10 does not suit/);
  });

  describe.runIf(hasExtraData)('Table 1 of Engle and Manganelli', () => {
    const series = (name) => readData('caviar-returns', { extra: true }).numbers(name);

    // The printed symmetric fits need |y| cut to a whole number, so those losses were computed in R.
    it.each([
      ['asymmetric-slope', [169.22, 548.31, 179.4, 515.58, 105.82, 300.82]],
      ['garch', [170.99, 552.12, 183.43, 524.79, 108.34, 305.93]],
      ['adaptive', [179.61, 553.79, 192.2, 527.72, 117.42, 312.06]],
      ['symmetric', [170.48, 551.29, 182.65, 521.51, 107.81, 306.51]],
    ])('%s has its losses', async (method, losses) => {
      const options = { method, tau: [0.01, 0.05], inference: 'none' };
      const fits = await Promise.all(
        ['gm', 'ibm', 'sp500'].map((name) => caviar(series(name).slice(0, 2892), options)),
      );
      const found = fits.flatMap(({ statistics }) => statistics.map(({ objective }) => objective));
      expect(found).toEqual(losses.map((loss) => expect.closeTo(loss, -Math.log10(0.02))));
    });

    it('has its coefficients, errors and tests for the S&P 500', async () => {
      const fit = await caviar(series('sp500').slice(0, 2892));
      const within = (values) => values.map((value) => expect.closeTo(value, -Math.log10(0.002)));
      expect(column(fit, 'estimate')).toEqual(within([0.0378, 0.9025, 0.0377, 0.2871]));
      expect(column(fit, 'stdError')).toEqual(within([0.0135, 0.0144, 0.0224, 0.0258]));
      const y = series('sp500').slice(2892);
      const tests = violationTests(y, fit.predict({ y }).quantiles[0], 0.05);
      expect(tests[0].violations).toBe(32);
      expect(tests.map(({ statistic }) => statistic)).toEqual(near([1.90271, 4.38888, 6.29159, 23.2957]));
      expect(tests[3].pValue).toBeCloseTo(0.0007, 4);
    });
  });
});

describe('shortfall', () => {
  const { shortfall } = readReference('forecast');
  const fitWith = (options, data = rows) => tl.fit('shortfall', data, { formula: 'y ~ x', tau: 0.025, ...options });

  it("has R's estimates, errors and FZ0 loss", async () => {
    const fit = await fitWith();
    expect(column(fit, 'estimate')).toEqual(near(shortfall.estimates, 1e-9));
    expect(column(fit, 'stdError')).toEqual(near(shortfall.errors, 1e-9));
    expect(column(await fitWith({ maxLag: 5 }), 'stdError')).toEqual(near(shortfall.serialErrors, 1e-9));
    expect([fit.statistics[0].fz0]).toEqual(near([0.976029]));
    expect(column(await fitWith({ method: 'huber' }), 'estimate')).toEqual(near([-2.39271, -0.257189]));
  });

  it('mirrors in the upper tail', async () => {
    const upper = await fitWith({ tau: 0.975 }, { ...rows, y: rows.y.map((value) => -value) });
    expect(column(upper, 'estimate')).toEqual(near(shortfall.estimates.map((value) => -value)));
    expect([upper.statistics[0].fz0]).toEqual(near([0.976029]));
  });

  it('splits the mean between the two tails of a level', async () => {
    const [lower, upper] = await Promise.all(
      ['lower', 'upper'].map((tail) => fitWith({ formula: 'y ~ 1', tau: 0.3, tail })),
    );
    const mean = rows.y.reduce((total, value) => total + value) / rows.y.length;
    expect(0.3 * lower.coefficients[0].estimate + 0.7 * upper.coefficients[0].estimate).toBeCloseTo(mean, 10);
  });

  it('gives intervals, margins and contrasts at several levels', async () => {
    const fit = tl.load(JSON.stringify(await fitWith({ tau: [0.025, 0.1] })));
    const [row] = fit
      .predict({ x: [0] }, { interval: true })
      .toFrame()
      .toRows();
    expect([row['shortfall0.025'], row['shortfall0.025StdError']]).toEqual(
      near([shortfall.estimates[0], shortfall.errors[0]]),
    );
    expect(margins(fit, rows).map(({ stdError }) => stdError)).toContainEqual(near(shortfall.errors)[1]);
    expect(contrast(fit, 'x@0.025 - x@0.1')[0].stdError).toBeLessThan(shortfall.errors[1]);
  });

  it('warns of a thin tail', async () => {
    expect((await fitWith({ tau: 0.002 })).warnings.map(({ message }) => message).join()).toMatch(/rests on \d rows/);
  });
});

describe('extreme', () => {
  const fitWith = (options, data = rows) =>
    tl.fit('extreme', data, { formula: 'y ~ x', tau: 0.001, inference: 'none', ...options });

  it("has R's tail indices and extrapolations", async () => {
    const hill = await fitWith({ method: 'hill', tailShare: 0.05 });
    const pickands = await fitWith({ method: 'pickands', tailShare: 0.05 });
    expect([hill, pickands].map((fit) => fit.statistics[0].tailIndex)).toEqual(near([0.324533, 0.1841]));
    expect(column(hill, 'estimate')).toEqual(near([-7.06478, -1.09122]));
    const ladder = await fitWith({ formula: 'I(-y) ~ x', method: 'wang-li-he', tau: 0.999 });
    const [row] = ladder
      .predict({ x: [1] })
      .toFrame()
      .toRows();
    expect([row.upperTailIndex, row['q0.999']]).toEqual(near([0.269034, 4.71837]));
  });

  it.each([-0.3, 0.25])('finds a generalised Pareto tail of index %d, wherever it lies', async (index) => {
    const quantileAt = (level) => ((1 - level) ** -index - 1) / index;
    const y = range(5000).map((i) => 1000 + quantileAt((i + 0.5) / 5000));
    const fit = await fitWith({ formula: 'y ~ 1', tau: 0.9999 }, { y });
    expect(Math.abs(fit.statistics[0].tailIndex - index)).toBeLessThan(0.02);
    expect([fit.coefficients[0].estimate - 1000]).toEqual(near([quantileAt(0.9999)], 0.03));
  });

  it('gives the tail index an interval', async () => {
    const random = new Random(1);
    const y = range(2000).map(() => random.uniform() ** -0.5);
    const [row] = (await fitWith({ formula: 'y ~ 1', tau: 0.9999, inference: 'bootstrap', replicates: 50 }, { y }))
      .statistics;
    expect(row.indexLower).toBeLessThan(0.5);
    expect(row.indexUpper).toBeGreaterThan(0.5);
  });

  it('refuses a tail that Hill cannot read', () =>
    expect(fitWith({ method: 'hill' }, { ...rows, y: rows.y.map((value) => value + 50) })).rejects.toThrow(
      /Use "pareto"/,
    ));
});
