// The options of the functions on a fit. They stand apart so that a bundle without those functions can drop them.
import { described, oneOrMany, option } from '@tauline/core';
import * as v from 'valibot';

export const centileOptions = {
  predictOptions: described(
    v.optional(v.record(v.string(), v.unknown()), {}),
    "The model's own options for its predictions.",
  ),
};

export const contrastOptions = { level: option.level };

export const jointTestOptions = {
  levels: described(
    v.optional(v.picklist(['each', 'all', 'equal']), 'each'),
    'Test at each level, at all together, or that the terms are equal across the levels.',
  ),
};

export const marginOptions = {
  variables: described(
    v.optional(oneOrMany(v.string())),
    'The columns whose effects are wanted; by default all that the formula uses.',
    'column',
  ),
  scale: described(
    v.optional(v.picklist(['model', 'response']), 'model'),
    'With "response", effects on the quantiles of y where the formula has log(y) or the like.',
  ),
  weights: described(
    v.optional(v.string()),
    "The column that weights the average; by default the fit's, if the data have it.",
    'column',
  ),
  level: option.level,
  predictOptions: described(
    v.optional(v.record(v.string(), v.unknown()), {}),
    "The model's own options for its predictions.",
  ),
};
