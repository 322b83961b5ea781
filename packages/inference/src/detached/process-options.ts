// The options of `bands` and `processTest`. They stand apart so that a bundle without those functions can drop them.
import { described, oneOrMany, option, values } from '@tauline/core';
import * as v from 'valibot';

const HYPOTHESES = ['no-effect', 'constant', 'location-scale', 'positive', 'negative'] as const;

export type Hypothesis = (typeof HYPOTHESES)[number];

export const processOptions = {
  tau: described(v.optional(values.levels), "Those of the fit's levels to cover; all by default.", 'levels'),
  replicates: described(
    v.optional(values.whole(99, 1e6)),
    'The number of simulated draws; about ten thousand by default. A fit with percentile intervals uses its own.',
  ),
  seed: described(v.optional(values.whole(0), 1), 'The seed of those draws.'),
};

export const bandOptions = {
  terms: described(v.optional(v.string()), 'The terms, such as "age + region"; all by default.'),
  level: option.level,
  ...processOptions,
};

export const processTestOptions = {
  hypothesis: described(
    v.optional(oneOrMany<Hypothesis, Hypothesis>(v.picklist(HYPOTHESES)), ['no-effect', 'constant']),
    'What the coefficient is at every level, under the null.',
  ),
  ...processOptions,
};

export const khmaladzeOptions = {
  hypothesis: described(
    v.optional(v.picklist(['location', 'location-scale']), 'location'),
    'Under the null the covariates only shift the response, or shift it and stretch it.',
  ),
  level: described(v.optional(values.fraction, 0.95), 'The level of the critical value.'),
  replicates: described(v.optional(values.whole(99, 1e6), 9999), 'The number of random walks that give the p-values.'),
  seed: processOptions.seed,
};
