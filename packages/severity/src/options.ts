import { described, oneOrMany, option, values, type Frame, type OptionValues } from '@tauline/core';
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
  described(v.optional(v.union([v.number(), v.string()])), `${text} A column or a constant.`, 'column');
const positive = v.optional(values.positive);

export const CRITERIA = ['minusTwoLogLikelihood', 'aic', 'aicc', 'bic', 'ks', 'ad', 'cvm'] as const;

export const severityOptions = {
  formula: described(
    option.formula,
    'The loss and the regressors of its scale, such as "loss ~ 1". Write "~ 1" if every row is an interval.',
    'formula',
  ),
  family: described(
    v.optional(oneOrMany(v.string()), 'standard'),
    'The families to fit: burr, exponential, gamma, generalized-pareto, inverse-gaussian, lognormal, pareto, weibull ("standard" for these eight), tweedie, scaled-tweedie, normal, scaled-normal, "all", spliced-NAME, or a mixture NAME+NAME.',
  ),
  tau: described(v.optional(values.levels, [0.5, 0.9, 0.99]), 'The levels of the quantiles to predict.', 'levels'),
  leftTruncation: limit('Losses at or under this are never seen, as with a deductible.'),
  rightTruncation: limit('Losses over this are never seen.'),
  leftCensoring: limit('A loss at or under this is known only to be so.'),
  rightCensoring: limit('A loss at or over this is known only to exceed it, as with a policy limit.'),
  observability: described(
    v.optional(v.pipe(values.positive, v.maxValue(1))),
    'The known probability that a loss exceeds its left truncation.',
  ),
  ...weightOptions,
  criterion: described(v.optional(v.picklist(CRITERIA)), 'What selects the family. By default the objective.'),
  objective: described(
    v.optional(
      v.union([
        v.picklist(['likelihood', 'cramer-von-mises']),
        v.custom<(row: ObjectiveRow) => number>((input) => typeof input === 'function'),
      ]),
      'likelihood',
    ),
    'What is optimised. A function gives the loss of one row.',
  ),
  fixed: described(v.optional(v.record(v.string(), v.number())), 'Parameters to hold constant, with their values.'),
  startFrom: described(
    v.optional(
      v.custom<{ readonly model: string }>(
        (input) => (input as { model?: string } | null)?.model === 'severity',
        'must be a severity fit.',
      ),
    ),
    'An earlier fit to start from.',
    'fit',
  ),
  divisor: described(
    v.optional(v.picklist(['df', 'n']), 'df'),
    'Whether the covariance is inflated by n/(n - k), with t tests, or left as it is.',
  ),
  edf: described(
    v.optional(
      v.picklist(['no-turnbull', 'auto', 'standard', 'kaplan-meier', 'modified-kaplan-meier', 'turnbull', 'none']),
      'no-turnbull',
    ),
    'The empirical distribution behind the KS, AD and CvM statistics and the charts.',
  ),
  edfSettings: described(
    v.optional(
      v.strictObject({
        leastAtRisk: positive,
        tolerance: positive,
        maxIterations: v.optional(values.whole(1)),
        ensureMaximum: v.optional(v.boolean()),
        zeroMass: positive,
        exactTies: v.optional(v.boolean()),
      }),
      {},
    ),
    'leastAtRisk for the modified Kaplan-Meier; tolerance, maxIterations, ensureMaximum and zeroMass for Turnbull; exactTies for AD and CvM.',
  ),
  representative: described(
    v.optional(v.picklist(['mean', 'full', 'quantile', 'random']), 'mean'),
    'The scales of a regression that are mixed for comparing with the empirical distribution.',
  ),
  components: described(
    v.optional(values.whole(1, 1000), 15),
    'How many scales the quantile and random representatives mix.',
  ),
  summary: described(
    v.optional(v.boolean(), false),
    'Add tables of the data, the starting values and the empirical distribution.',
  ),
  referenceLevel: described(
    v.optional(v.picklist(['first', 'last']), 'first'),
    'The level of each factor that gets no coefficient.',
  ),
  ...likelihoodOptions,
};

export type SeverityOptions = OptionValues<typeof severityOptions>;

export const scoringOptions = {
  family: described(v.optional(v.string()), 'The family to score with. By default the selected one.'),
  tau: described(v.optional(values.levels), 'The levels. By default those of the fit.', 'levels'),
  outputs: described(
    v.optional(oneOrMany(v.string()), 'mean'),
    "More columns: mean, scale, density, cdf, survival, logDensity, logCdf, logSurvival, limitedMean, or a family's own function.",
  ),
  at: limit('Where the functions are evaluated; by default at the loss.'),
};
