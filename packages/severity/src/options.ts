import { described, oneOrMany, option, values, type Frame, type OptionValues } from '@tauline/core';
import { choice, flag, levelList, optional } from '@tauline/core/internal';
import { likelihoodOptions, weightOptions } from '@tauline/likelihood';
import * as v from 'valibot';

/** What a custom objective sees of one row. The functions are those of the candidate, at the row's own scale. */
export interface ObjectiveRow {
  /** The loss, or what stands for it if it is censored. */
  readonly y: number;
  /** The row's position in `data`. */
  readonly row: number;
  readonly data: Frame;
  logDensity(x: number): number;
  logCdf(x: number): number;
  logSurvival(x: number): number;
  limitedMoment(k: number, limit: number): number;
  edf(x: number): number;
  empiricalLimitedMoment(k: number, limit: number): number;
}

const limit = (text: string): v.OptionalSchema<v.GenericSchema<string | number>, undefined> =>
  optional(v.union([v.number(), v.string()])).help(`${text} A column or a constant.`, 'column');
const positive = v.optional(values.positive);

export const CRITERIA = ['minusTwoLogLikelihood', 'aic', 'aicc', 'bic', 'ks', 'ad', 'cvm'] as const;

export const severityOptions = {
  formula: described(
    option.formula,
    'The loss and the regressors of its scale, such as "loss ~ 1". Write "~ 1" if every row is an interval, or if "fixed" gives every parameter.',
    'formula',
  ),
  family: optional(oneOrMany(v.string()), 'standard').help(
    'The families to fit: burr, exponential, gamma, generalized-pareto, inverse-gaussian, lognormal, pareto, weibull ("standard" for these eight), tweedie, scaled-tweedie, normal, scaled-normal, "all", spliced-NAME, or a mixture NAME+NAME. "none" gives the empirical distribution alone.',
  ),
  tau: levelList([0.5, 0.9, 0.99]).help('The levels of the quantiles to predict.'),
  leftTruncation: limit('Losses at or under this are never seen, as with a deductible.'),
  rightTruncation: limit('Losses over this are never seen.'),
  leftCensoring: limit('A loss at or under this is known only to be so.'),
  rightCensoring: limit('A loss at or over this is known only to exceed it, as with a policy limit.'),
  observability: optional(v.pipe(values.positive, v.maxValue(1))).help(
    'The known probability that a loss exceeds its left truncation.',
  ),
  ...weightOptions,
  criterion: choice(CRITERIA).help('What selects the family. By default the objective.'),
  objective: optional(
    v.union([
      v.picklist(['likelihood', 'cramer-von-mises']),
      v.custom<(row: ObjectiveRow) => number>((input) => typeof input === 'function'),
    ]),
    'likelihood',
  ).help('What is optimised. A function gives the loss of one row.'),
  fixed: optional(v.record(v.string(), v.number())).help('Parameters to hold constant, with their values.'),
  startFrom: optional(
    v.custom<{ readonly model: string }>(
      (input) => (input as { model?: string } | null)?.model === 'severity',
      'must be a severity fit.',
    ),
  ).help('An earlier fit to start from.', 'fit'),
  divisor: choice(['df', 'n'], 'df').help(
    'Whether the covariance is inflated by n/(n - k), with t tests, or left as it is.',
  ),
  edf: choice(
    ['no-turnbull', 'auto', 'standard', 'kaplan-meier', 'modified-kaplan-meier', 'turnbull', 'none'],
    'no-turnbull',
  ).help('The empirical distribution behind the KS, AD and CvM statistics and the charts.'),
  edfSettings: optional(
    v.strictObject({
      leastAtRisk: positive,
      tolerance: positive,
      maxIterations: v.optional(values.whole(1)),
      ensureMaximum: v.optional(v.boolean()),
      zeroMass: positive,
      exactTies: v.optional(v.boolean()),
    }),
    {},
  ).help(
    'leastAtRisk for the modified Kaplan-Meier; tolerance, maxIterations, ensureMaximum and zeroMass for Turnbull; exactTies for AD and CvM.',
  ),
  edfSample: optional(
    v.pipe(
      values.positive,
      v.check(
        (size) => size < 1 || (Number.isInteger(size) && size > 1),
        'must be a share under 1, or 2 or more rows.',
      ),
    ),
  ).help('The number or share of the rows to draw for the empirical distribution and the starting values.'),
  history: flag(false).help("Add a table of each family's iterations."),
  conventions: choice(['r', 'sas'], 'r').help(
    'Under "sas", AD and CvM use the sums that SAS prints, which hold only without ties or weights.',
  ),
  representative: choice(['mean', 'full', 'quantile', 'random'], 'mean').help(
    'The scales of a regression that are mixed for comparing with the empirical distribution.',
  ),
  components: optional(values.whole(1, 1000), 15).help('How many scales the quantile and random representatives mix.'),
  summary: flag(false).help('Add tables of the data, the starting values and the empirical distribution.'),
  referenceLevel: choice(['first', 'last'], 'first').help('The level of each factor that gets no coefficient.'),
  ...likelihoodOptions,
};

export type SeverityOptions = OptionValues<typeof severityOptions>;

export const scoringOptions = {
  family: optional(v.string()).help('The family to score with. By default the selected one.'),
  tau: levelList().help('The levels. By default those of the fit.'),
  outputs: optional(oneOrMany(v.string()), 'mean').help(
    "More columns: mean, scale, density, cdf, survival, logDensity, logCdf, logSurvival, limitedMean, or a family's own function.",
  ),
  at: limit('Where the functions are evaluated; by default at the loss.'),
};
