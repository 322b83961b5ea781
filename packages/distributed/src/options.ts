import { described, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { SMOOTHING_KERNELS } from '@tauline/solvers/smoothed';
import * as v from 'valibot';

export const METHODS = ['multi-round', 'newton', 'two-step', 'unsmoothed', 'average', 'admm', 'exact'] as const;
export const INFERENCES = ['kernel', 'sandwich', 'iid', 'score', 'bootstrap', 'shard-bootstrap', 'none'] as const;

const finite = v.pipe(v.number(), v.finite());

export const options = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  files: described(
    v.optional(oneOrMany(v.string())),
    'Files or patterns to use in place of the data, one shard to a file.',
    'code',
  ),
  reading: described(
    v.optional(v.record(v.string(), v.unknown())),
    'How to read the files, such as their delimiter.',
    'code',
  ),
  shards: described(
    v.optional(v.union([values.whole(1), v.pipe(v.array(values.table), v.minLength(1))])),
    'The number of shards to deal the rows into at random, or the number of files that must be found. In code, also a list of tables in place of the data.',
  ),
  site: described(v.optional(v.string()), 'The column that says which shard a row is in.', 'column'),
  master: described(
    v.optional(v.union([v.string(), values.whole(0)])),
    'The name of the shard that supplies the curvature. By default the largest.',
  ),
  method: described(
    v.optional(v.picklist(METHODS), 'multi-round'),
    'The estimator. "exact" reaches the optimum of the pooled rows, and is the only one that moves some of them.',
  ),
  pooling: described(
    v.optional(v.picklist(['auto', 'never', 'always']), 'auto'),
    'Whether matrices are summed over shards or taken from the master. "auto" sums them for intervals, and for steps once those of the master stop working.',
  ),
  start: described(
    v.optional(v.union([v.picklist(['average', 'master', 'master-smoothed']), v.array(finite)])),
    'A rule, or one value for each coefficient. By default "average", and "master-smoothed" with a penalty.',
  ),
  rounds: described(
    v.optional(values.whole(1, 1e6)),
    'The most rounds. By default max(log shards, 2), and more until the fit is within a tenth of a standard error of its limit; 5000 for ADMM.',
  ),
  tolerance: described(
    v.optional(values.fraction, 1e-5),
    'Stop once the standardised gradient, or the residuals of ADMM, are this small.',
  ),
  kernel: described(v.optional(v.picklist(SMOOTHING_KERNELS), 'gaussian'), 'The kernel that smooths the check loss.'),
  bandwidth: described(v.optional(values.positive), 'The bandwidth for all rows, in units of the response.'),
  localBandwidth: described(v.optional(values.positive), "The bandwidth for the master's curvature."),
  bandwidthScale: described(
    v.optional(v.union([v.literal('validation'), oneOrMany(values.positive)])),
    'The factor c in the bandwidths c·((p + log n)/n)^(1/3), or a list to choose from; "validation" tries 0.5, 1, 2.5 and 5. By default the scale of the residuals.',
  ),
  bandwidthExponent: described(
    v.optional(values.fraction),
    'In place of 1/3 in the bandwidth for all rows; 0.4 suits inference.',
  ),
  lambda: described(
    v.optional(v.union([v.picklist(['schedule', 'validation']), oneOrMany(v.pipe(finite, v.minValue(0)))])),
    'The weight of a lasso penalty against the mean check loss: a number, one for each round, or a rule.',
  ),
  nonzero: described(
    v.optional(values.whole(1)),
    'The number of nonzero slopes that the penalised bandwidths and schedule assume. By default that of the start.',
  ),
  standardize: option.standardize,
  validation: described(v.optional(values.table), 'Held-out data on which a bandwidth or penalty is chosen.', 'data'),
  inference: described(
    v.optional(v.picklist(INFERENCES)),
    'How intervals are found. By default "kernel", and "none" with a penalty.',
  ),
  bootstrapDensity: described(
    v.optional(v.picklist(['kernel', 'iid']), 'kernel'),
    'Whether the bootstraps let the density of the errors vary with the covariates.',
  ),
  projectScores: described(
    v.optional(v.boolean(), true),
    'Allow for the other coefficients in score tests. Without it, correlated or uncentred columns get wide sets.',
  ),
  replicates: described(v.optional(values.whole(2, 1e6), 1000), 'The number of bootstrap draws.'),
  level: option.level,
  estimate: described(
    v.optional(v.string()),
    'Linear functions of the coefficients, such as "gap: x1 - x2; x1 + x2 = 1".',
  ),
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
