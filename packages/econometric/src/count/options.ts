import { described, oneOrMany, option, values, type OptionValues } from '@tauline/core';
import { choice, levelList, optional, sideFormula } from '@tauline/core/internal';
import { COUNT_FAMILIES } from '@tauline/distributions';
import { likelihoodOptions, weightOptions } from '@tauline/likelihood';
import * as v from 'valibot';

export const countOptions = {
  formula: described(
    option.formula,
    'The count and the regressors of its log mean, such as "claims ~ age + offset(log(exposure))".',
    'formula',
  ),
  family: choice(COUNT_FAMILIES, 'poisson').help(
    'Poisson, the negative binomial with linear or quadratic variance, or Conway-Maxwell-Poisson.',
  ),
  zeroFormula: sideFormula().help('The regressors of an extra probability of zero, such as "~ 1" or "~ age".'),
  zeroLink: choice(['logit', 'probit'], 'logit').help('The link of that probability.'),
  dispersionFormula: sideFormula().help('For cmp: the regressors of -log(nu).'),
  cmpForm: choice(['mu', 'lambda'], 'mu').help('For cmp: whether the formula gives log(lambda)/nu or log(lambda).'),
  cluster: described(option.cluster, 'The column of panel units.', 'column'),
  effects: choice(['fixed', 'random']).help('The effects of the panel units.'),
  ...weightOptions,
  referenceLevel: choice(['first', 'last'], 'first').help('The level of each factor that gets no coefficient.'),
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
  outputs: optional(oneOrMany(v.picklist(OUTPUTS)), 'mean').help('The columns to give.'),
  counts: optional(oneOrMany(values.whole(0))).help('Counts whose probabilities to give.'),
  tau: levelList().help('Levels whose quantiles to give.'),
};
