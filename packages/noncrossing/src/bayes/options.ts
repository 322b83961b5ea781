import { described, formerName, oneOrMany, option, values, type OptionValues } from '@tauline/core';
import { choice, flag, optional } from '@tauline/core/internal';
import { chainOptions } from '@tauline/likelihood';
import { tauOption, type MethodsByOption } from '../options';

const knotCount = optional(values.whole(2, 11)).help('yang-tokdar: the knots of each Gaussian process, 6 unless told.');
const segments = optional(oneOrMany(values.whole(1, 50))).help(
  "das-ghosal: the splines' segments, or candidates for AIC to choose from: 3 to 10 unless told.",
);

export const options = {
  formula: option.formula,
  tau: tauOption,
  method: choice(['yang-tokdar', 'rodrigues-fan', 'asymmetric-laplace', 'das-ghosal'], 'yang-tokdar').help(
    'The model.',
  ),
  level: described(option.level, 'The probability of credible intervals.'),
  ...chainOptions,
  iterations: described(
    chainOptions.iterations,
    'The iterations of each chain after its burn-in: 5,000 unless told, or 10,000 for yang-tokdar and das-ghosal, and four times as many if those mix poorly.',
  ),
  family: choice(['t', 'logistic', 'uniform']).help(
    'yang-tokdar: the base law that the prior is centred on. It is t unless told.',
  ),
  knotCount,
  knots: formerName('knotCount', knotCount),
  bandwidth: optional(values.positive).help(
    'rodrigues-fan: the width of the smoothing across levels. Unless told, the least that gives order.',
  ),
  pointwise: flag().help('rodrigues-fan: adjust each row by its own variances. The result is not a plane.'),
  inference: choice(['sandwich', 'posterior']).help(
    'asymmetric-laplace, rodrigues-fan: the posterior covariance corrected by a sandwich (unless told), or as it is.',
  ),
  segments,
  intervals: formerName('segments', segments),
  form: choice(['quantile', 'cdf']).help('das-ghosal: the function that the splines model, the quantile unless told.'),
};
export type BayesOptions = OptionValues<typeof options>;

export const METHODS_BY_OPTION = {
  family: ['yang-tokdar'],
  knotCount: ['yang-tokdar'],
  bandwidth: ['rodrigues-fan'],
  pointwise: ['rodrigues-fan'],
  inference: ['rodrigues-fan', 'asymmetric-laplace'],
  segments: ['das-ghosal'],
  form: ['das-ghosal'],
} satisfies MethodsByOption<BayesOptions>;
