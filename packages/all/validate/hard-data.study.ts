// Every model, on data that break naive code, gives finite numbers, or says why not.
import { tauline } from '@tauline/all';
import { TaulineError } from '@tauline/core';
import { expect, it } from 'vitest';
import { cases } from '../test/cases';

const change = (data, name, value) =>
  data.has(name) ? data.with(new Map([[name, data.numbers(name).map(value)]])) : data;
const first = (count) => (data) => data.take(Array.from({ length: count }, (_, i) => i));

const CHANGES = {
  'a constant response': (data, y) => change(data, y, () => 3),
  'a response of two values': (data, y) => change(data, y, (_, i) => (i % 5 === 0 ? 2 : 1)),
  'a huge response': (data, y) => change(data, y, (value) => value * 1e100),
  'a tiny response': (data, y) => change(data, y, (value) => value * 1e-100),
  'one outlier of 1e12': (data, y) => change(data, y, (value, i) => (i === 4 ? 1e12 : value)),
  'an infinite response': (data, y) => change(data, y, (value, i) => (i === 4 ? Infinity : value)),
  'a constant covariate': (data, _, [x]) => change(data, x, () => 2),
  'collinear covariates': (data, _, [x, z]) => change(data, z, (_, i) => 2 * data.numbers(x)[i]),
  'a covariate in Unix time': (data, _, [x]) => change(data, x, (value) => 1.7e9 + 1e5 * value),
  'one row': first(1),
  'three rows': first(3),
  'nine rows': first(9),
};

const trials = cases.flatMap((each) => Object.keys(CHANGES).map((what) => [each.id, what, each]));

it.each(trials)('%s, with %s', async (_, what, { name, options, data, response, covariates }) => {
  const hard = CHANGES[what](data, response, covariates);
  const outcome = await tauline.untyped.fit(name, hard, options).catch((error) => error);
  if (outcome instanceof Error) {
    expect(outcome, outcome.stack).toBeInstanceOf(TaulineError);
    expect(outcome.message).not.toMatch(/NaN|undefined|\[object/);
    return;
  }
  const reported = [...outcome.coefficients, ...outcome.statistics].flatMap(Object.values);
  expect(reported.filter(Number.isNaN)).toEqual([]);
  const prediction = outcome.predict(hard);
  const explained = outcome.warnings.length + prediction.warnings.length > 0;
  expect(explained || prediction.quantiles.every((values) => values.every(Number.isFinite))).toBe(true);
});
