import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { noncrossing } from '@tauline/noncrossing';
import { expect } from 'vitest';

export const tl = createRuntime().use(linear).use(noncrossing).untyped;
export const fit = (data, options) => tl.fit('noncrossing', data, { inference: 'none', ...options });
export const estimates = ({ coefficients }) => coefficients.map(({ estimate }) => estimate);
export const loss = ({ statistics }) => statistics.reduce((total, { objective }) => total + objective, 0);
export const codes = ({ warnings }) => warnings.map(({ code }) => code);
export const levels = (count) => Array.from({ length: count }, (_, k) => (k + 1) / (count + 1));

/** The least distance between neighbouring levels, over all rows. */
export const leastGap = ({ quantiles }) =>
  Math.min(...quantiles.slice(1).map((values, k) => Math.min(...values.map((value, i) => value - quantiles[k][i]))));

export function expectNear(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  for (let k = 0; k < actual.length; k++)
    expect(Math.abs(actual[k] - expected[k]), `${k}: ${actual[k]} for ${expected[k]}`).toBeLessThanOrEqual(tolerance);
}
