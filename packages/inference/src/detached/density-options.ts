// The options of `adaptiveDensity`. They stand apart so that a bundle without that function can drop them.
import { oneOrMany, values } from '@tauline/core';
import { finite, notNegative, optional } from '@tauline/core/internal';
import * as v from 'valibot';

export const densityOptions = {
  at: optional(oneOrMany(finite)).help(
    'Where to find the density; by default at 200 points over the range of the values.',
  ),
  weights: optional(oneOrMany(notNegative)).help('A weight for each value.'),
  bandwidth: optional(values.positive).help("That of the pilot density; by default from Silverman's rule."),
  sensitivity: optional(v.pipe(notNegative, v.maxValue(1)), 0.5).help(
    'The power of the pilot density by which kernels narrow. With 0 they are all as wide.',
  ),
};
