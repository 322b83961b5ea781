import { Frame } from '@tauline/core';
import { clayton } from '@tauline/distributions/internal';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { codes, estimates, expectNear, fit as fitCensored, tl } from './helpers';

const r = readReference<{
  stages: Record<string, { staged: number[]; joint: number[]; logLikelihood: number }>;
  logRank: number[];
}>('censored-flexible');
const colon = readData('colon-gaps');
const on = (terms: string) => ({ formula: `Surv(t1, d1) ~ ${terms}`, secondFormula: `Surv(t2, d2) ~ ${terms}` });
const fit = (data: unknown, options: object = {}) =>
  tl.untyped.fit('sequential-gaps', data as never, { ...on('node4'), tau: 0.2, inference: 'none', ...options });
const simulate = async (options: object) =>
  (await tl.untyped.simulate('sequential-gaps', { ...options })).tables.data as Frame;
const plain = await fit(colon, { compare: 'rx' });

it('has a copula whose hazard, density and inverse agree, far into the tails', () => {
  const [{ hazard, logDensity, inverse }, logU] = [clayton(3), Math.log(0.3)];
  const h = (v: number) => -Math.expm1(-hazard(logU, Math.log(v)));
  expectNear([h(0.5), hazard(logU, Math.log(0.5))], [0.7938849, 1.57932], 1e-5);
  expect(Math.exp(logDensity(logU, Math.log(0.5)))).toBeCloseTo((h(0.5 + 1e-6) - h(0.5 - 1e-6)) / 2e-6, 7);
  expect(h(Math.exp(inverse(logU, Math.log(0.25))))).toBeCloseTo(0.25, 12);
  // For small u, 1 − h is (1 + 1/φ)·u^φ·(v^−φ − 1).
  for (const small of [-20, -400]) expect(hazard(small, Math.log(0.5))).toBeCloseTo(-3 * small - Math.log(28 / 3), 9);
});

it.each(Object.keys(r.stages))('maximises the %s likelihood as R does, in stages and jointly', async (family) => {
  for (const joint of [false, true]) {
    const { tables, statistics } = await fit(colon, { family, joint, tau: 0.02 });
    const found = tables.margins.numbers('estimate');
    expectNear(
      [0, 1, 4, 2, 3, 5, 6].map((k) => found[k]),
      r.stages[family][joint ? 'joint' : 'staged'],
      1e-4,
    );
    if (joint) expect(statistics[0].logLikelihood).toBeGreaterThan(r.stages[family].logLikelihood);
    else expect(statistics[0].logLikelihood).toBeCloseTo(r.stages[family].logLikelihood, 3);
  }
});

it('describes the colon cancer trial as published', () => {
  const [first, second] = plain.tables.gaps.toRows().filter(({ subgroup }) => subgroup === '(all)');
  expect(first).toMatchObject({ subjects: 886, events: 463 });
  expect(second).toMatchObject({ events: 409, median: 374, medianLower: 341, medianUpper: 448 });
  expectNear([first.mean, (Number(second.mean) * 461) / 886].map(Number), [1418, 278], 0.5);
  const year = plain.rowTables.survival
    .toRows()
    .findLast((row) => row.gap === 'first' && row.subgroup === '(all)' && Number(row.time) <= 365);
  expectNear([year?.survival, year?.lower, year?.upper].map(Number), [0.752, 0.724, 0.781], 5e-4);
  const [{ kendallComplete, kendallObserved }] = plain.tables.dependence.toRows();
  expectNear([kendallComplete, kendallObserved].map(Number), [0.169, 0.172], 5e-4);
  expectNear(plain.tables.logRank.numbers('statistic'), r.logRank, 1e-8);
});

describe('with every covariate', () => {
  const filled = colon.with(
    Object.fromEntries(
      ['nodes', 'differ'].map((name) => [name, colon.numbers(name).map((value) => (Number.isNaN(value) ? 2 : value))]),
    ),
  );
  const terms =
    'sex + age + obstruct + perfor + adhere + nodes + differ + extent + surg + node4 + I(rx == "Lev") + I(rx == "Lev+5FU")';

  it('matches the stages and both estimators in R', async () => {
    const grid = Array.from({ length: 100 }, (_, k) => (k + 1) / 200);
    const { tables } = await fit(filled, { ...on(terms), tau: 0.5, grid });
    const found = tables.margins.numbers('estimate');
    expectNear(
      [0, 12, 13, 25, 26, 27, 28].map((k) => found[k]),
      [10.4765, 0.7374, 9.083, -0.279, 1.0263, 0.6139, 0.4123],
      2e-3,
    );
    expect(tables.dependence.numbers('firstLogLikelihood')[0]).toBeCloseTo(-3951.083, 2);
    expectNear(
      ['copula', 'plugIn'].map((name) => tables.comparison.numbers(name)[25]),
      [-0.335, -0.361],
      0.04,
    );
  });

  it.each([
    [1, 0.1, [7.734, 0.087, -0.008, -0.619, 0.278, 0.023, -0.05, -0.222, -0.401, -0.184, -0.602, 0.026, 0.473]],
    [2, 0.3, [8.263, -0.239, -0.022, -0.364, 0.482, -0.055, -0.031, -0.245, -0.147, 0.071, -0.35, -0.071, -0.503]],
  ])("gives the published naive fit of gap %d on R's grid", async (k, tau, expected) => {
    const rows = filled.toRows().filter((row) => row[`t${k}`]);
    const formula = `Surv(log(t${k}), d${k}) ~ ${terms}`;
    const found = estimates(await fitCensored(rows, { formula, tau, method: 'peng-huang', labels: 'lagged' }));
    found.forEach((value, j) => expectNear([value], [expected[j]], [0.15, 0.06, 0.003][j] ?? 0.06));
  });
});

it('follows the true quantiles across levels, where the naive fit falls short', async () => {
  const tau = [0.25, 0.5];
  const data = await simulate({ subjects: 3000, kendall: 0.6, followUp: 14 });
  const found = await fit(data, { ...on('x1 + x2'), tau, family: 'frechet', sigma: 1 });
  const truth = tau.flatMap((level) =>
    [
      [2, 1],
      [3.5, 2],
    ].flatMap((slopes) => [-Math.log(-Math.log(level)), ...slopes]),
  );
  expectNear(estimates(found), truth, 0.2);
  expect(found.tables.comparison.numbers('naive')[9] - truth[9]).toBeLessThan(-0.2);
  expectNear(found.tables.margins.numbers('estimate').slice(6), [1, 1, 3, 0.6], 0.3);
  const largest = (name: string) => Math.max(...found.tables.martingale.numbers(name).map(Math.abs));
  // A sum of martingale residuals has about the number of events as its variance.
  const { events, subjects } = found.tables.gaps.toRows()[1];
  const threeErrors = (3 * Math.sqrt(Number(events))) / Number(subjects);
  expect([largest('residual') < threeErrors, largest('independent') < threeErrors]).toEqual([true, false]);
  expect(Math.log(found.predict({ x1: [0], x2: [0] }, { gap: 'first' }).quantiles[1][0])).toBeCloseTo(
    estimates(found)[6],
    12,
  );
});

it('reaches the median of small samples with strong dependence, on a fine grid too', async () => {
  const grid = [0.001, 0.002, 0.005, ...Array.from({ length: 25 }, (_, k) => (k + 1) / 50)];
  for (let seed = 1; seed <= 6; seed++) {
    const found = await fit(await simulate({ kendall: 0.6, followUp: 14, seed }), { ...on('x1 + x2'), tau: 0.5, grid });
    expectNear(estimates(found).slice(4, 5), [3.5], 0.7);
  }
});

it('is the plain Peng-Huang fit when the dependence is not positive', async () => {
  const data = await simulate({ kendall: 0.5, followUp: 1e9 });
  const opposed = data.with({ t2: data.numbers('t2').map((time) => 1 / time) });
  const found = await fit(opposed, on('x1'));
  expect(codes(found)).toEqual(['on-boundary', 'at-boundary']);
  const naive = await fitCensored(opposed, { formula: 'Surv(log(t2), d2) ~ x1', method: 'peng-huang', tau: 0.2 });
  expectNear(estimates(found).slice(2), estimates(naive), 1e-8);
});

it('has a sandwich of about the size of the bootstrap', async () => {
  const data = await simulate({ subjects: 300 });
  const options = { ...on('x1'), method: 'plug-in', tau: 0.4, replicates: 30 };
  const [a, b] = await Promise.all(['sandwich', 'bootstrap'].map((inference) => fit(data, { ...options, inference })));
  expectNear(
    a.coefficients.map(({ stdError }, j) => Math.log(Number(stdError) / Number(b.coefficients[j].stdError))),
    [0, 0, 0, 0],
    Math.LN2,
  );
  expect(b.tables.normality.rowCount).toBe(4 * 19);
});

it('reads two event times, counts who is outside the model, and keeps subjects whose second gap is blank', async () => {
  const rows = colon
    .toRows()
    .map((row) => ({ ...row, t2: row.d1 ? Number(row.t1) + Number(row.t2) : null, later: row.d1 ? row.node4 : null }));
  const outside = [0, 1].map((d1) => ({ ...rows[0], t1: 50, d1, t2: 50, d2: 1 }));
  const found = await fit([...rows, ...outside], { clock: 'calendar', secondFormula: 'Surv(t2, d2) ~ later' });
  expectNear(estimates(found), estimates(plain), 1e-9);
  expect([found.rowsUsed, found.statistics[0].excluded, codes(found)]).toEqual([886, 2, ['excluded-subjects']]);
});

it('leaves out a level that the first gap does not reach', async () => {
  const found = await fit(colon, { tau: 0.7 });
  expect([estimates(found).map(Number.isNaN), codes(found)]).toEqual([[true, true, false, false], ['not-estimable']]);
});

it.each([
  [{ formula: 'Surv(log(t1), d1) ~ 1' }, /takes the logarithm itself/],
  [{ secondFormula: 'Surv(t2 * 0, d2) ~ 1' }, /Row 1: .*length 0/],
  [{ clock: 'calendar' }, /Row 1: .*cannot be negative/],
  [{ inference: 'sandwich' }, /only for the method "plug-in"/],
])('refuses %o', (options, message) => expect(fit(colon, options)).rejects.toThrow(message));
