import { described, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, finite, flag, levelList, notNegative, optional } from '@tauline/core/internal';
import * as v from 'valibot';
import { PENALTIES, SOLVERS } from './engine/problem';
import type { KernelFunction } from './kernels';

const matrix = v.array(v.array(finite));
const terms = optional(oneOrMany(v.string()));
const amount = v.optional(v.union([finite, v.string()]));
export const kernelFunction = v.custom<KernelFunction>((input) => typeof input === 'function', 'must be a function.');

/** The options of both models. */
export const commonOptions = {
  formula: option.formula,
  weights: option.weights,
  kernel: optional(
    v.union([v.picklist(['gaussian', 'laplacian', 'linear', 'polynomial']), matrix, kernelFunction]),
    'gaussian',
  ).help('The kernel: a name, a function of two rows, or a Gram matrix whose row numbers are the one covariate.'),
  degree: optional(values.whole(1, 20)).help("The degree of the polynomial kernel (1 + x'u)^degree (3)."),
  additive: flag(false).help('Use a sum of kernels, one for each term of the formula.'),
  unpenalized: terms.help('Terms that enter linearly, outside the kernel and the penalty.'),
  standardize: described(option.standardize, 'Scale the covariates and the response to unit standard deviation.'),
  rank: optional(values.whole(1)).help(
    'Approximate the kernel matrix by a factor of at most this rank. It is 200 for a tube of over 2,000 rows, and after an automatic search of over 5,000 where that loses little.',
  ),
  tolerance: optional(values.fraction).help('The relative error at which the solver stops.'),
  maxIterations: optional(values.whole(1)).help('The most iterations of one solve.'),
};

export const options = {
  ...commonOptions,
  tau: levelList().help('The quantile level or levels: 0.5, or the odd deciles in a joint fit.'),
  C: optional(oneOrMany(values.positive)).help(
    'The cost of the summed loss. A list is searched: by default 1e-5 to 1e5.',
  ),
  lambda: optional(oneOrMany(values.positive)).help(
    'In place of "C": the weight of the penalty against the mean loss, 1/(nC).',
  ),
  bandwidth: optional(v.union([v.literal('distance'), oneOrMany(values.positive)])).help(
    'The width σ of the kernel; "distance" is the 0.7 quantile of the distances between rows. A list is searched: by default that times 1/8 to 2.',
  ),
  folds: optional(values.whole(2), 10).help('The number of cross-validation folds.'),
  cluster: option.cluster,
  pool: flag(false).help('Choose one cost and bandwidth for all levels, as a joint fit always does.'),
  correctLevel: flag(false).help(
    'Move each level outwards until the rows on the curve no longer count towards its coverage.',
  ),
  joint: flag(false).help('Fit the levels as one vector-valued function. "gamma" and "levelKernel" imply it.'),
  gamma: optional(oneOrMany(v.pipe(v.number(), v.minValue(0)))).help(
    'γ of the kernel exp(−γ(τ − τ′)²) between levels: 0 gives parallel curves, Infinity separate ones. A list is searched.',
  ),
  levelKernel: optional(matrix).help('In place of "gamma": the matrix between the levels, in ascending order.'),
  noncrossing: flag(false).help('Keep the curves in order at the constraint points.'),
  method: choice(['direct', 'liu-wu'], 'direct').help(
    'With "liu-wu", one level is fitted freely, and each next one must clear the last at the constraint points.',
  ),
  startLevel: optional(values.fraction).help('liu-wu: the level fitted first. Unless told, the one nearest 0.5.'),
  gap: optional(notNegative).help('liu-wu: the least distance between neighbouring curves; 0 unless told.'),
  increasing: terms.help('Terms in which the curves do not fall.'),
  decreasing: terms.help('Terms in which the curves do not rise.'),
  convex: terms.help('Terms in which the curves are convex.'),
  concave: terms.help('Terms in which the curves are concave.'),
  discrete: terms.help('Terms whose shape is held by differences between successive values, not by derivatives.'),
  lower: optional(finite).help('A lower bound on the curves.'),
  upper: optional(finite).help('An upper bound on the curves.'),
  constraints: optional(
    v.array(
      v.strictObject({
        data: values.table,
        term: v.optional(v.string()),
        order: v.optional(values.whole(1, 4)),
        lower: amount,
        upper: amount,
        equal: amount,
        observed: amount,
      }),
    ),
  ).help(
    'Conditions at the rows of "data" on the curve, or its derivative of some "order" in a "term". "lower", "upper", "equal" and "observed" (with noise) each take a number or a column.',
  ),
  constraintPoints: optional(values.table).help('Further rows at which shapes, bounds and order hold.', 'data'),
  constraintGrid: optional(values.whole(2, 5000)).help(
    'Add a grid of this many values of each covariate, reaching 5% past the data.',
  ),
  constrainRows: flag(true).help('Count the training rows among the constraint points.'),
  penalty: choice(PENALTIES, 'rkhs').help(
    'The squared norm of the curve, a sparse penalty on its coefficients, or multi-task feature learning across levels.',
  ),
  penaltyScale: optional(values.positive).help(
    'The size of coefficient at which "l1-l0" and "student-t" flatten (0.2).',
  ),
  solver: choice(SOLVERS, 'auto').help('The solver of the quadratic programme.'),
  cacheSize: optional(values.whole(1, 3000), 400).help('The megabytes of kernel rows that SMO may keep.'),
};

/** The model settles "C" as a list whenever some constant is searched. */
const searched = { C: ['a list'] };

export const conditions: Record<string, Condition> = {
  folds: searched,
  cluster: searched,
  pool: searched,
  degree: { kernel: ['polynomial'] },
  bandwidth: { kernel: ['gaussian', 'laplacian'] },
  penaltyScale: { penalty: ['l1-l0', 'student-t'] },
  startLevel: { method: ['liu-wu'] },
  gap: { method: ['liu-wu'] },
  cacheSize: { solver: SOLVERS.filter((solver) => solver !== 'interior-point') },
};

export type CommonOptions = OptionValues<typeof commonOptions>;
export type Options = OptionValues<typeof options>;
