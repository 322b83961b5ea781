import { censored } from '@tauline/censored';
import { createRuntime } from '@tauline/core';
import { centiles, contrast, margins } from '@tauline/inference';
import { mean, Random } from '@tauline/numeric';
import { normalCdf } from '@tauline/numeric/special';
import { bootstrap, resample } from '@tauline/resample';
import { kaplanMeier, stepAt } from '@tauline/survival';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { codes, estimates, expectNear, fit, uis } from './helpers';

const tl = createRuntime().use(censored).use(resample).untyped;
const reopen = (found) => tl.load(JSON.stringify(found));
const numbers = (prediction, ...names: string[]) => names.flatMap((name) => [...prediction.columns.numbers(name)]);

describe('censored', () => {
  const reference = readReference<{ rows: never; stdErrors: number[]; difference: number }>('censored-intervals');
  const { rows } = reference;

  it('has the errors of boot.crq for predictions and across levels, within the noise of the draws', async () => {
    const replicates = 150;
    const found = reopen(await fit(uis, { tau: [0.25, 0.5], inference: 'bootstrap', replicates }));
    const errors = numbers(found.predict(rows, { interval: true }), 'stdError0.25', 'stdError0.5');
    const [{ stdError }] = contrast(found, 'TREAT@0.5 - TREAT@0.25');
    const ratios = [...errors.map((error, k) => error / reference.stdErrors[k]), stdError / reference.difference];
    // The standard deviation of B draws has a relative error of 1/√(2B), and R made 2,000.
    expectNear(ratios, [1, 1, 1, 1, 1], 3 * Math.sqrt(1 / (2 * replicates) + 1 / 4000));
  });

  it('has the same errors between the fitted levels, and on either side of censoring', async () => {
    const options = { inference: 'bootstrap', replicates: 150, tau: 0.4 };
    const found = reopen(await fit(uis, options));
    const errors = (tau, from = found) => numbers(from.predict(rows, { interval: true, tau }), `stdError${tau}`);
    const ratios = [...errors(0.25), ...errors(0.5)].map((error, k) => error / reference.stdErrors[k]);
    expectNear(ratios, [1, 1, 1, 1], 3 * Math.sqrt(1 / 300 + 1 / 4000));
    const formula = 'Surv(-log(TIME), CENSOR, type = "left") ~ TREAT + FRAC + AGE';
    expectNear(errors(0.725, await fit(uis, { ...options, formula, tau: 0.6 })), errors(0.275), 1e-9);
    expect(() => errors(0.01)).toThrow('only at its own levels');
  });

  it("gives a chance of surviving Greenwood's error, without covariates", async () => {
    const found = await fit(uis, { formula: 'Surv(log(TIME), CENSOR) ~ 1', inference: 'bootstrap', replicates: 200 });
    const predicted = found.predict(rows, { interval: true, scale: 'response', times: [100, 300] });
    const { times, stdError } = kaplanMeier({ time: uis.numbers('TIME'), event: uis.numbers('CENSOR') });
    const ratios = [100, 300].map(
      (time) => numbers(predicted, `survival${time}StdError`)[0] / stdError[stepAt(times, time)],
    );
    expectNear(ratios, [1, 1], 3 / Math.sqrt(400));
  });

  it('warns of ties among the events, but not of a shared end of follow-up', async () => {
    const random = new Random(1);
    const latent = Array.from({ length: 400 }, () => 10 + 2 * random.normal());
    const warned = async (times) => {
      const data = { y: times.map((time) => Math.min(time, 11)), event: times.map((time) => time <= 11) };
      const { warnings } = await fit(data, { formula: 'Surv(y, event) ~ 1', inference: 'jackknife', replicates: 5 });
      return warnings.some(({ message }) => message.includes('ties leave'));
    };
    expect([await warned(latent), await warned(latent.map(Math.round))]).toEqual([false, true]);
  });

  it('draws a subsample of large data, unless a level is too rare for one', async () => {
    const size = 8000;
    const y = new Random(1).normals(new Float64Array(size));
    const data = { y, event: y.map(() => 1), rare: y.map((_, i) => Number(i < 60)) };
    const options = { method: 'peng-huang', pathLevels: [0.25, 0.5], inference: undefined };
    const { statistics, coefficients } = await fit(data, { ...options, formula: 'Surv(y, event) ~ 1' });
    expect(statistics[0].subsample).toBe(2000);
    const jackknife = await fit(data, { ...options, formula: 'Surv(y, event) ~ rare', replicates: 2 });
    expect(jackknife.statistics[0].subsample).toBeUndefined();
    // The fit at 0.5 on this grid is the quantile at 0.576, whose standard error is √(p(1 − p)/n)/φ(Φ⁻¹(p)).
    expectNear([coefficients[0].stdError / (1.262 / Math.sqrt(size))], [1], 3 / Math.sqrt(200));
  });

  it('carries limits to the scale of time, where "time" undoes the logarithm alone', async () => {
    const formula = 'Surv(log(TIME / 7), CENSOR) ~ TREAT';
    const found = await fit(uis, { formula, inference: 'jackknife', replicates: 5 });
    const limits = (scale) => numbers(found.predict(rows, { interval: true, scale }), 'lower0.5', 'upper0.5');
    const weeks = limits('model').map(Math.exp);
    expectNear(limits('time'), weeks, 1e-9);
    expectNear(
      limits('response'),
      weeks.map((value) => 7 * value),
      1e-9,
    );
    const survival = (scale, time) => numbers(found.predict(rows, { scale, times: time }), `survival${time}`);
    expectNear(survival('response', 143.5), survival('time', 20.5), 1e-12);
  });

  it('reads centiles along the whole path, which without covariates is the Kaplan-Meier curve', async () => {
    const days = Array.from({ length: 200 }, (_, i) => i + 1);
    const found = await fit({ days }, { formula: 'log(days) ~ 1', path: 'exact' });
    expectNear(
      centiles(found, { days: [20.5, 150.5] }).map(({ level }) => level),
      [0.1, 0.75],
      1 / 200,
    );
  });

  it("draws Powell's levels together, and marks a response at its limit as censored", async () => {
    const hours = readData('mroz-hours');
    const options = { formula: 'Curv(hours, 0) ~ experience', method: 'powell', tau: [0.75, 0.76], starts: 1 };
    const found = await fit(hours, { ...options, inference: 'bootstrap', replicates: 30 });
    // Independent draws would give the difference √2 times the error of one level.
    const [{ stdError }] = contrast(found, 'experience@0.76 - experience@0.75');
    expect(stdError).toBeLessThan(found.coefficient('experience', 0.75).stdError);
    expect(centiles(found, { hours: [0], experience: [10] })[0].beyond).toBe('below');
  });

  it('takes the released name "grid", and warns of an option that has no effect', async () => {
    const levels = [0, 0.2, 0.4, 0.6];
    const former = await fit(uis, { method: 'peng-huang', grid: levels, replicates: 5 });
    expect(estimates(former)).toEqual(estimates(await fit(uis, { method: 'peng-huang', pathLevels: levels })));
    expect(codes(former)).toEqual(['unused-option']);
  });
});

describe('varying-coefficient', () => {
  const options = { formula: 'Surv(log(TIME), CENSOR) ~ TREAT', modifier: 'AGE', bandwidth: 15, replicates: 10 };

  it('gives a prediction between two points the error of that mixture of their coefficients', async () => {
    const given = { ...options, at: [25, 35], points: 0, leastSquares: true };
    const found = reopen(await tl.fit('varying-coefficient', uis, given));
    const [near, far] = [25, 35].map((age) => `(\`(Intercept) @ ${age}\` + \`TREAT @ ${age}\`)`);
    const [mixture] = contrast(found, `0.8 * ${near} + 0.2 * ${far}`);
    const predicted = found.predict({ TREAT: [1, 0, 0], AGE: [27, 35, 40] }, { interval: true, extrapolate: true });
    const errors = numbers(predicted, 'stdError0.5');
    expectNear([predicted.quantiles[0][0], errors[0]], [mixture.estimate, mixture.stdError], 1e-10);
    expect(errors[2]).toBeGreaterThan(0);
    const { stdError } = found.tables.leastSquares.toRows().find(({ term }) => term === '(Intercept) @ 35');
    expect(numbers(predicted, 'leastSquaresStdError')[1]).toBeCloseTo(stdError, 10);
  });

  it('loses little by interpolating the draws of large data', async () => {
    const [y, u] = [1, 2].map((seed) => new Random(seed).normals(new Float64Array(3200)).map(normalCdf));
    const given = { formula: 'y ~ 1', modifier: 'u', bandwidth: 0.5, curvePoints: 41, replicates: 40 };
    const thinned = await tl.fit('varying-coefficient', { y, u }, given);
    const whole = await tl.fit('varying-coefficient', { y, u }, { ...given, at: thinned.state.points });
    expect(thinned.statistics[0].drawnPoints).toBeLessThan(whole.statistics[0].drawnPoints / 2);
    const [few, all] = [thinned, whole].map(({ tables }) => mean(tables.curves.numbers('stdError')));
    expectNear([few / all], [1], 0.03);
  });

  it('keeps the quartiles of all the rows through bootstrap()', async () => {
    const given = { formula: 'log(TIME) ~ TREAT', modifier: 'FRAC', bandwidth: 1, curvePoints: 3 };
    expect((await bootstrap(tl, 'varying-coefficient', uis, given, { replicates: 4 })).lost).toBe(0);
  });
});

describe('sequential-gaps', async () => {
  const { data } = (await tl.simulate('sequential-gaps', { subjects: 400, kendall: 0.3, followUp: 1e6 })).tables;
  const options = {
    formula: 'Surv(t1, d1) ~ x1 + x2',
    secondFormula: 'Surv(t2, d2) ~ x1 + x2',
    family: 'frechet',
    method: 'plug-in',
    inference: 'sandwich',
    tau: [0.25, 0.5, 0.75],
  };
  const found = reopen(await tl.fit('sequential-gaps', data, options));

  it('forms the limits of a gap from those of its logarithm', () => {
    for (const gap of ['first', 'second']) {
      const { lower, upper } = found.coefficient(`${gap}:(Intercept)`, 0.5);
      const predicted = found.predict({ x1: [0], x2: [0] }, { gap, interval: true });
      expectNear(numbers(predicted, 'lower0.5', 'upper0.5').map(Math.log), [lower, upper], 1e-9);
    }
    expect(margins(found, data).every(({ stdError }) => stdError > 0)).toBe(true);
  });

  it('reads the centile of the gap that is predicted, on either clock', async () => {
    const row = { x1: [1], x2: [0.5], d1: [1], d2: [1] };
    const [first, second] = ['first', 'second'].map((gap) => found.predict(row, { gap }).quantiles);
    const observed = { ...row, t1: first[0], t2: second[1] };
    expect(centiles(found, observed)[0].level).toBeCloseTo(0.5, 6);
    expect(centiles(found, observed, { predictOptions: { gap: 'first' } })[0].level).toBeCloseTo(0.25, 6);
    const total = data.numbers('t2').map((gap, i) => gap + data.numbers('t1')[i]);
    const calendar = await tl.fit('sequential-gaps', data.with({ t2: total }), { ...options, clock: 'calendar' });
    expect(centiles(calendar, { ...observed, t2: [first[0][0] + second[1][0]] })[0].level).toBeCloseTo(0.5, 3);
  });
});
