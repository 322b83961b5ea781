import { oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, columnName, finite, flag, notNegative, optional } from '@tauline/core/internal';
import { SMOOTHING_KERNELS } from '@tauline/solvers/smoothed';
import * as v from 'valibot';

export const METHODS = ['multi-round', 'newton', 'two-step', 'unsmoothed', 'average', 'admm', 'exact'] as const;
export const INFERENCES = ['kernel', 'sandwich', 'iid', 'score', 'bootstrap', 'shard-bootstrap', 'none'] as const;

export const options = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  files: optional(oneOrMany(v.string())).help(
    'Files or patterns to use in place of the data, one shard to a file.',
    'code',
  ),
  reading: optional(v.record(v.string(), v.unknown())).help('How to read the files, such as their delimiter.', 'code'),
  shards: optional(v.union([values.whole(1), v.pipe(v.array(values.table), v.minLength(1))])).help(
    'The number of shards to deal the rows into at random, or the number of files that must be found. In code, also a list of tables in place of the data.',
  ),
  site: columnName().help('The column that says which shard a row is in.'),
  master: optional(v.union([v.string(), values.whole(0)])).help(
    'The name of the shard that supplies the curvature. By default the largest.',
  ),
  method: choice(METHODS, 'multi-round').help(
    'The estimator. "exact" reaches the optimum of the pooled rows, and is the only one that moves some of them.',
  ),
  pooling: choice(['auto', 'never', 'always'], 'auto').help(
    'Whether matrices are summed over shards or taken from the master. "auto" sums them for intervals, and for steps once those of the master stop working.',
  ),
  start: optional(v.union([v.picklist(['average', 'master', 'master-smoothed']), v.array(finite)])).help(
    'A rule, or one value for each coefficient. By default "average", and "master-smoothed" with a penalty.',
  ),
  rounds: optional(values.whole(1, 1e6)).help(
    'The most rounds. By default max(log shards, 2), and more until the fit is within a tenth of a standard error of its limit; 5000 for ADMM.',
  ),
  tolerance: optional(values.fraction, 1e-5).help(
    'Stop once the standardised gradient, or the residuals of ADMM, are this small.',
  ),
  kernel: choice(SMOOTHING_KERNELS, 'gaussian').help('The kernel that smooths the check loss.'),
  bandwidth: optional(values.positive).help('The bandwidth for all rows, in units of the response.'),
  localBandwidth: optional(values.positive).help("The bandwidth for the master's curvature."),
  bandwidthScale: optional(v.union([v.literal('validation'), oneOrMany(values.positive)])).help(
    'The factor c in the bandwidths c·((p + log n)/n)^(1/3), or a list to choose from; "validation" tries 0.5, 1, 2.5 and 5. By default the scale of the residuals.',
  ),
  bandwidthExponent: optional(values.fraction).help(
    'In place of 1/3 in the bandwidth for all rows; 0.4 suits inference.',
  ),
  lambda: optional(v.union([v.picklist(['schedule', 'validation']), oneOrMany(notNegative)])).help(
    'The weight of a lasso penalty against the mean check loss: a number, one for each round, or a rule.',
  ),
  nonzero: optional(values.whole(1)).help(
    'The number of nonzero slopes that the penalised bandwidths and schedule assume. By default that of the start.',
  ),
  standardize: option.standardize,
  validation: optional(values.table).help('Held-out data on which a bandwidth or penalty is chosen.', 'data'),
  inference: choice(INFERENCES).help('How intervals are found. By default "kernel", and "none" with a penalty.'),
  bootstrapDensity: choice(['kernel', 'iid'], 'kernel').help(
    'Whether the bootstraps let the density of the errors vary with the covariates.',
  ),
  projectScores: flag(true).help(
    'Allow for the other coefficients in score tests. Without it, correlated or uncentred columns get wide sets.',
  ),
  replicates: optional(values.whole(2, 1e6), 1000).help('The number of bootstrap draws.'),
  level: option.level,
  estimate: optional(v.string()).help('Linear functions of the coefficients, such as "gap: x1 - x2; x1 + x2 = 1".'),
};

const drawn = { inference: ['bootstrap', 'shard-bootstrap'] };

export const conditions: Record<string, Condition | Condition[]> = {
  tolerance: { method: METHODS.filter((method) => method !== 'average') },
  bootstrapDensity: drawn,
  replicates: drawn,
  projectScores: { inference: ['score'] },
  level: { inference: INFERENCES.filter((inference) => inference !== 'none') },
};

export type Options = OptionValues<typeof options> & { readonly subset?: string };
