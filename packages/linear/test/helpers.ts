import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { Random } from '@tauline/numeric';
import { expect } from 'vitest';

export const tl = createRuntime().use(linear);
export const fit = (data, formula, more = {}) => tl.fit('linear', data, { formula, ...more });
export const codes = ({ warnings }) => warnings.map(({ code }) => code);
export const field = (rows, name) => (rows.toRows?.() ?? rows.coefficients ?? rows).map((row) => row[name]);

export function table(rows, makeRow) {
  const random = new Random(1);
  return Array.from({ length: rows }, (_, i) => makeRow(random, i));
}

/** Each value is within `absolute`, plus `relative` times its size, of the one expected. */
export function near(actual, expected, relative, absolute = 0) {
  const wanted = [expected].flat(2);
  const close = (value, k) =>
    value !== null && Math.abs(value - wanted[k]) <= absolute + relative * Math.abs(wanted[k]);
  expect.soft([actual].flat(2).map((value, k) => (close(value, k) ? wanted[k] : value))).toEqual(wanted);
}
