import { createRuntime, Frame } from '@tauline/core';
import { kernel } from '@tauline/kernel';
import { mean, standardDeviation } from '@tauline/numeric';
import { resample } from '@tauline/resample';
import { expect } from 'vitest';

export const tl = createRuntime().use(kernel).use(resample);

const scale = (values) => values.map((value) => (value - mean(values)) / standardDeviation(values));

/** Every column at mean 0 and standard deviation 1, as in both papers. */
export const scaled = (data) =>
  Frame.from(Object.fromEntries(data.names.map((name) => [name, scale(data.numbers(name))])));

export const close = (a, b, reach) =>
  expect(Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])))).toBeLessThan(reach);
