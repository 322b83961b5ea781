import { Frame } from '@tauline/core';
import { fromColumns, multiplyTransposed } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { scoreSlope } from '../src/visits/estimate';
import { codes, expectClose, field, fitter, reference, simulate } from './helpers';

const base = { formula: 'y ~ z + time', followUp: 'end', leftCensoring: 0, inference: 'none' };
const fit = fitter('visit-weighted', { ...base, visitFormula: '~ lastOutcome + z' });
const naive = fitter('visit-weighted', { ...base, method: 'naive' });
const visits = Frame.from(reference.visits);
const y = visits.numbers('y');

it('fits the visit model as coxph does, and reaches an objective no worse than crq', async () => {
  const found = await fit(visits);
  expectClose(found.tables.visitModel.numbers('estimate'), reference.alpha, 1e-6);
  expectClose(found.tables.visitModel.numbers('stdError'), reference.alphaErrors, 1e-6);
  expectClose(found.rowTables.weights.numbers('weight'), reference.weights, 1e-6);
  expect(found.statistics[0].objective).toBeLessThanOrEqual(reference.powellObjective * (1 + 1e-7));
  const rate = await fit(visits, { visitModel: 'rate' });
  expectClose(rate.tables.visitModel.numbers('stdError'), reference.robustErrors, 1e-6);
});

it('splits follow-up into periods, and compares visit models', async () => {
  const { tables } = await fit(visits, { visitFormula: ['~ firstOutcome:period', '~ 1'], periods: 2.5 });
  expectClose(tables.visitModel.numbers('estimate'), reference.periods, 1e-6);
  expectClose(tables.sensitivity.numbers('estimate').slice(3), field(await naive(visits)), 1e-9);
});

it('is the weighted ordinary fit without limits', async () => {
  expectClose(field(await fit(visits, { leftCensoring: undefined, tau: 0.7 })), reference.unlimited, 1e-6);
});

it('mirrors an upper limit, and moves only the intercept with a shifted limit', async () => {
  const [a, b, c] = field(await fit(visits, { tau: 0.6 }));
  const mirrored = await fit(visits.with({ y: y.map((value) => -value) }), {
    leftCensoring: undefined,
    rightCensoring: 0,
    tau: 0.4,
  });
  expectClose(field(mirrored), [-a, -b, -c], 1e-7);
  const moved = visits.with({ y: y.map((value) => value + 5), limit: y.map(() => 5) });
  expectClose(field(await fit(moved, { leftCensoring: 'limit', tau: 0.6 })), [a + 5, b, c], 1e-7);
});

it('finds the best of all lines through two rows under two limits', async () => {
  const data = visits.with({ y: y.map((value) => Math.min(value, 2)) }).take(Array.from({ length: 60 }, (_, i) => i));
  const [t, w] = [data.numbers('time'), data.numbers('y')];
  const loss = (a: number, b: number) => {
    const fitted = (i: number) => w[a] + ((w[b] - w[a]) * (t[i] - t[a])) / (t[b] - t[a]);
    return w.reduce((total, value, i) => total + Math.abs(value - Math.min(2, Math.max(0, fitted(i)))) / 2, 0);
  };
  const least = Math.min(
    ...[...t.keys()].flatMap((a) => [...t.keys()].filter((b) => t[b] > t[a]).map((b) => loss(a, b))),
  );
  expect((await naive(data, { formula: 'y ~ time', rightCensoring: 2 })).statistics[0].objective).toBeCloseTo(least, 8);
});

it('does not care how far an outlier lies', async () => {
  const [near, far] = await Promise.all(
    [1e3, 1e12].map((value) => naive(visits.with({ y: y.with(0, value) }), { starts: 1 })),
  );
  expectClose(field(far), field(near), 1e-6);
});

it('corrects for the visit model by minus the slope of the score', () => {
  const [x, centred, places] = [
    fromColumns(4, [
      [1, 1, 1, 1],
      [2, 0, 5, 3],
    ]),
    fromColumns(2, [[-1.5, 1.5]]),
    Int32Array.of(1, 3),
  ];
  const weightsAt = (alpha: number) => Float64Array.of(1, Math.exp(1.5 * alpha), 1, Math.exp(-1.5 * alpha));
  const signsAt = (alpha: number) => weightsAt(alpha).map((weight, i) => weight * [0.7, -0.3, -0.3, 0.7][i]);
  const [below, above] = [0.2 - 1e-6, 0.2 + 1e-6].map((alpha) => multiplyTransposed(x, signsAt(alpha)));
  const found = scoreSlope(x, signsAt(0.2), { weights: weightsAt(0.2), centred, places });
  expectClose(
    found.data,
    below.map((value, j) => (value - above[j]) / 2e-6),
    1e-7,
  );
});

it('has a sandwich that agrees with the bootstrap', async () => {
  const data = await simulate({ design: 'visits', subjects: 600 });
  const options = { formula: 'y ~ x1 + x2 + time', visitFormula: undefined, replicates: 50 };
  const [a, b] = await Promise.all(['sandwich', 'bootstrap'].map((inference) => fit(data, { ...options, inference })));
  expectClose(
    field(a, 'stdError').map((value, j) => Math.log(value / field(b, 'stdError')[j])),
    [0, 0, 0, 0],
    0.5,
  );
});

it('caps weights, and flags a level that lies under the limit', async () => {
  expect((await fit(visits, { trim: 0.5 })).statistics[0].largestWeight).toBeLessThan(Math.max(...reference.weights));
  const found = await fit(visits.with({ y: y.map((value) => Math.max(value, 3.5)) }), { leftCensoring: 3.5, tau: 0.1 });
  expect([codes(found), field(found)]).toEqual([['not-identified'], [NaN, NaN, NaN]]);
  expect(codes(await fit(visits.with({ id: y.map((_, i) => i) })))).toEqual(['no-visits']);
});

it.each([
  [{ followUp: undefined }, /"followUp" is required/],
  [{ followUp: 3 }, /after follow-up ends at 3/],
  [{ leftCensoring: 1 }, /where the limits are 1/],
  [{ visitFormula: '~ period', periods: 2.5 }, /no finite estimate for "period\[2\]"/],
])('refuses %o', (options, message) => expect(fit(visits, options)).rejects.toThrow(message));
