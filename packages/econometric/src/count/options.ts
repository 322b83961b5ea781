import { described, oneOrMany, option, values, type OptionValues } from '@tauline/core';
import { COUNT_FAMILIES } from '@tauline/distributions';
import { likelihoodOptions, weightOptions } from '@tauline/likelihood';
import * as v from 'valibot';

export const countOptions = {
  formula: described(
    option.formula,
    'The count and the regressors of its log mean, such as "claims ~ age + offset(log(exposure))".',
    'formula',
  ),
  family: described(
    v.optional(v.picklist(COUNT_FAMILIES), 'poisson'),
    'Poisson, the negative binomial with linear or quadratic variance, or Conway-Maxwell-Poisson.',
  ),
  zeroFormula: described(
    v.optional(v.string()),
    'The regressors of an extra probability of zero, such as "~ 1" or "~ age".',
    'formula',
  ),
  zeroLink: described(v.optional(v.picklist(['logit', 'probit']), 'logit'), 'The link of that probability.'),
  dispersionFormula: described(v.optional(v.string()), 'For cmp: the regressors of -log(nu).', 'formula'),
  cmpForm: described(
    v.optional(v.picklist(['mu', 'lambda']), 'mu'),
    'For cmp: whether the formula gives log(lambda)/nu or log(lambda).',
  ),
  cluster: described(option.cluster, 'The column of panel units.', 'column'),
  effects: described(v.optional(v.picklist(['fixed', 'random'])), 'The effects of the panel units.'),
  ...weightOptions,
  referenceLevel: described(
    v.optional(v.picklist(['first', 'last']), 'first'),
    'The level of each factor that gets no coefficient.',
  ),
  ...likelihoodOptions,
};

export type CountOptions = OptionValues<typeof countOptions>;

export const OUTPUTS = [
  'mean',
  'variance',
  'dispersion',
  'mode',
  'linearPredictor',
  'mu',
  'lambda',
  'nu',
  'dispersionPredictor',
  'zeroPredictor',
  'zeroProbability',
] as const;

export const countPredictOptions = {
  outputs: described(v.optional(oneOrMany(v.picklist(OUTPUTS)), 'mean'), 'The columns to give.'),
  counts: described(v.optional(oneOrMany(values.whole(0))), 'Counts whose probabilities to give.'),
  tau: described(v.optional(values.levels), 'Levels whose quantiles to give.', 'levels'),
};
