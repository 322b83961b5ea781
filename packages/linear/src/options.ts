import { described, oneOrMany, option, solverOptions, values, type Model, type OptionValues } from '@tauline/core';
import { dependenceOptions, type DependenceOptions } from '@tauline/inference/internal';
import * as v from 'valibot';

/** An optional list of words. */
export function words<const Word extends string>(
  choices: readonly Word[],
  description: string,
): v.OptionalSchema<v.GenericSchema<Word | readonly Word[], Word[]>, undefined> {
  return described(v.optional(oneOrMany<Word, Word>(v.picklist(choices))), description);
}

/** What the charts and row tables depend on. */
export const viewOptions = {
  id: described(v.optional(v.string()), 'The column that names rows in diagnostics.', 'column'),
  outlierCutoff: described(
    v.optional(values.positive, 3),
    'The standardised residual beyond which a row is an outlier.',
  ),
  outlierScale: described(
    v.optional(values.positive),
    'The scale of residuals. By default it comes from their median size.',
  ),
  leverageLevel: described(v.optional(values.fraction, 0.975), 'The chi-square level that sets the leverage cutoff.'),
  leverageCutoff: described(v.optional(values.positive), 'The robust distance beyond which a row has leverage.'),
  leverageSubset: described(
    v.optional(values.whole(2)),
    'The rows that the robust covariance covers; about 3/4 by default.',
  ),
  chartLabels: described(
    v.optional(v.picklist(['flagged', 'outliers', 'leverage', 'all', 'none']), 'flagged'),
    'The rows that diagnostic charts name.',
  ),
  chartShow: words(
    ['band', 'tails', 'uniform-band'],
    'Adds bands to a fit chart of several levels, or to the process: beyond 0.05 to 0.95, or for all levels at once.',
  ),
  chartHide: words(['band', 'data', 'least-squares'], 'Parts to leave out of charts.'),
  chartTerms: described(v.optional(v.string()), 'The terms in the process chart, such as "x + group".'),
};

const INFERENCES = ['rank', 'iid', 'nid', 'bounded', 'kernel', 'mcmb', 'bootstrap', 'replicate-weights'] as const;

export const linearOptions = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  ...dependenceOptions,
  replicateWeights: described(v.optional(oneOrMany(v.string())), "A survey's columns of replicate weights.", 'column'),
  replicateScale: described(
    v.optional(
      v.union([v.picklist(['bootstrap', 'brr', 'successive-differences', 'jackknife']), oneOrMany(values.positive)]),
    ),
    'How they were made, or the factor of each in the variance.',
  ),
  inference: described(
    v.optional(v.picklist(['auto', 'none', ...INFERENCES]), 'auto'),
    'How standard errors and intervals are found. "auto" inverts rank tests on small data and uses a sandwich on large.',
  ),
  level: option.level,
  replicates: option.replicates,
  scheme: described(
    v.optional(
      v.picklist(['pairs', 'multiplier', 'residual', 'heqf', 'parzen', 'wild-gradient', 'rao-wu', 'wild', 'little']),
    ),
    'What the bootstrap draws; pairs by default, and rao-wu for a survey.',
  ),
  kernel: described(
    v.optional(v.picklist(['gaussian', 'uniform'])),
    'That of "kernel" inference; gaussian by default.',
  ),
  errorsFor: described(
    v.optional(v.string()),
    'In a very wide sparse design, the terms that get standard errors, such as "x + group[b]". By default those without a factor.',
  ),
  bandwidth: described(
    v.optional(v.picklist(['hall-sheather', 'bofinger']), 'hall-sheather'),
    'The rule for the bandwidth of density estimates.',
  ),
  sparsity: described(
    v.optional(v.picklist(['regression', 'quotient'])),
    "How iid inference estimates the sparsity: by R's median regression or SAS's difference quotient.",
  ),
  rankErrors: described(
    v.optional(v.picklist(['iid', 'nid']), 'iid'),
    'What rank intervals and tests assume of the errors.',
  ),
  conventions: described(
    v.optional(v.picklist(['r', 'sas']), 'r'),
    'Whose defaults and definitions to follow where they differ.',
  ),
  referenceLevel: described(v.optional(v.picklist(['first', 'last'])), 'The level of each factor that gets no column.'),
  aliasTolerance: described(
    v.optional(values.fraction),
    'A column is aliased when earlier ones leave less than this share of it.',
  ),
  grid: described(
    v.optional(v.union([v.literal('auto'), values.positive])),
    'Equally spaced levels in place of "tau": their number, or below 1 their number per row.',
  ),
  gridLower: described(v.optional(values.fraction), "The grid's first level."),
  gridUpper: described(v.optional(values.fraction), "The grid's last level."),
  process: described(
    v.optional(v.boolean(), false),
    'Also find the exact quantile process, and so predict at any level.',
  ),
  restrict: described(v.optional(v.string()), 'Restrictions on the coefficients, such as "x1 >= 0, x2 + x3 = 1".'),
  test: described(
    v.optional(v.string()),
    'Terms to test together, such as "x1 + x2; region: group". A label is optional.',
  ),
  testMethod: words(
    [
      'wald',
      'likelihood-ratio',
      'rank-tau',
      'rank-sign',
      'rank-wilcoxon',
      'rank-normal',
      'equal-slopes',
      'loss-difference',
    ],
    'The tests to run; Wald by default. Without "test" they are run on each term and on all.',
  ),
  testReplicates: described(v.optional(values.whole(19, 1e7), 999), 'The number of draws of the loss-difference test.'),
  estimate: described(
    v.optional(v.string()),
    'Linear functions of the coefficients, such as "gap: x1 - x2; (x1 + x2) / 2 > 1".',
  ),
  adjust: described(
    v.optional(v.picklist(['none', 'bonferroni', 'sidak', 'scheffe', 'simulate']), 'none'),
    'The multiplicity adjustment of the linear functions.',
  ),
  stepDown: described(v.optional(v.boolean(), false), 'Adjust their p-values step by step.'),
  exponentiate: described(v.optional(v.boolean(), false), 'Also give their exponentials.'),
  fillIn: described(
    v.optional(v.boolean(), false),
    'Average their factor effects over the interactions that contain them.',
  ),
  show: words(
    [
      'model',
      'levels',
      'parameters',
      'summary',
      'criteria',
      'covariance',
      'correlation',
      'estimates',
      'diagnostics',
      'timing',
    ],
    'Further tables to make.',
  ),
  ...viewOptions,
  solver: option.solver,
  start: described(v.optional(values.table), 'Starting values, laid out as the table "estimates".', 'data'),
  ...solverOptions,
};

const withTests = [{ test: true }, { testMethod: true }, { estimate: true }];
const withInference = { inference: INFERENCES };
const withEstimate = { estimate: true };

/** When the options that describe dependence have an effect, for a model with these sandwiches and a bootstrap. */
export function dependenceConditions(sandwiches: readonly string[]): Model['conditions'] {
  const serial = { inference: sandwiches };
  const grouped = { inference: [...sandwiches, 'bootstrap'] };
  const lonelyPsu = { ...grouped, strata: true };
  return { cluster: grouped, strata: grouped, fpc: grouped, lonelyPsu, time: serial, maxLag: serial };
}

/** When each option has an effect. */
export const linearConditions: Model['conditions'] = {
  ...dependenceConditions(['nid', 'bounded', 'kernel']),
  replicateWeights: { inference: ['replicate-weights'] },
  replicateScale: { inference: ['replicate-weights'] },
  kernel: { inference: ['kernel'] },
  errorsFor: withInference,
  replicates: { inference: ['bootstrap', 'mcmb'] },
  scheme: { inference: ['bootstrap'] },
  testReplicates: { testMethod: ['loss-difference'] },
  sparsity: { inference: ['iid'] },
  level: [withInference, withEstimate],
  bandwidth: [{ inference: ['rank', 'iid', 'nid', 'bounded', 'kernel'] }, ...withTests],
  rankErrors: [{ inference: ['rank'] }, { testMethod: ['rank-tau', 'rank-sign'] }],
  adjust: withEstimate,
  stepDown: withEstimate,
  exponentiate: withEstimate,
  fillIn: withEstimate,
};

export type LinearOptions = OptionValues<typeof linearOptions>;
export type ViewOptions = OptionValues<typeof viewOptions> &
  Pick<LinearOptions, 'formula' | 'weights' | 'cluster' | 'level'> &
  DependenceOptions &
  Partial<Pick<LinearOptions, 'replicateWeights' | 'conventions' | 'referenceLevel' | 'aliasTolerance'>>;
