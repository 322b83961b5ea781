import { fromColumns } from '@tauline/numeric';
import { aalen, beran, cox, kaplanMeier, stepAt, turnbull } from '@tauline/survival';
import { expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const uis = readData('uis');
const reference = readReference<{ cox: number[]; truncated: { survival: number[]; stdError: number[] } }>('censored');
const [time, event, age] = ['TIME', 'CENSOR', 'AGE'].map((name) => uis.numbers(name));
const near = (values: ArrayLike<number>, digits = 8) => Array.from(values, (value) => expect.closeTo(value, digits));
const weights = uis.numbers('SITE').map((site) => 1 + site);
const entry = time.map((value, i) => (value * age[i]) / 100);

it('gives the weighted, truncated Kaplan-Meier of R', () => {
  const { survival, stdError } = kaplanMeier({ time, event, weights, entry });
  expect([...survival]).toEqual(near(reference.truncated.survival));
  expect([...stdError]).toEqual(near(reference.truncated.stdError));
});

it('gives the Cox coefficients of R, and notices divergence', () => {
  const z = fromColumns(
    575,
    ['TREAT', 'FRAC', 'AGE'].map((name) => uis.numbers(name)),
  );
  const fit = cox({ time, event: event.map((flag) => 1 - flag) }, z);
  expect([...fit.coefficients]).toEqual(near(reference.cox, 6));
  expect(fit.converged).toBe(true);
  expect(cox({ time, event }, fromColumns(575, [event])).converged).toBe(false);
});

it('reduces Beran to Kaplan-Meier, and Aalen to Nelson-Aalen', () => {
  const { times, survival, events, atRisk } = kaplanMeier({ time, event });
  expect(beran({ time, event }, fromColumns(575, [age]), [1e9])([30], 200)).toBeCloseTo(
    survival[stepAt(times, 200)],
    12,
  );
  const { cumulative } = aalen({ time, event }, fromColumns(575, [time.map(() => 1)]));
  expect(cumulative.data.at(-1)).toBeCloseTo(
    events.reduce((total, count, k) => total + count / atRisk[k], 0),
    12,
  );
});

it.each([undefined, entry])('reduces Turnbull to Kaplan-Meier, with its errors: %#', (truncatedBelow) => {
  const upper = time.map((value, i) => (event[i] ? value : Infinity));
  const fit = turnbull(
    { lower: time, upper, weights, truncatedBelow },
    { ensureMaximum: true, maxIterations: 1e5, tolerance: 1e-9 },
  );
  const { times, survival, stdError } = kaplanMeier({ time, event, weights, entry: truncatedBelow });
  const places = Array.from(times, (value) => stepAt(fit.upper, value));
  const errors = fit.stdError();
  expect(fit.isMaximum).toBe(true);
  expect(places.map((k) => 1 - fit.cumulative[k])).toEqual(near(survival, 5));
  expect(places.map((k) => errors[k])).toEqual(near(stdError, 5));
});

it('finds the maximum, not just a self-consistent point', () => {
  const fit = turnbull({ lower: Float64Array.of(0, 1, 1, 0, 0, 2), upper: Float64Array.of(1, 3, 3, 2, 2, 3) });
  expect([...fit.mass]).toEqual(near([1 / 3, 1 / 3, 1 / 3]));
});
