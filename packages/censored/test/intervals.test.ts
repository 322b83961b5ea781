import { censored } from '@tauline/censored';
import { createRuntime } from '@tauline/core';
import { centiles, contrast, margins } from '@tauline/inference';
import { bootstrap, resample } from '@tauline/resample';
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
