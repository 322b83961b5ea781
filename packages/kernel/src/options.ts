import { described, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { PENALTIES, SOLVERS } from './engine/problem';
import type { KernelFunction } from './kernels';

const finite = v.pipe(v.number(), v.finite());
const matrix = v.array(v.array(finite));
const terms = v.optional(oneOrMany(v.string()));
const off = v.optional(v.boolean(), false);
const amount = v.optional(v.union([finite, v.string()]));
export const kernelFunction = v.custom<KernelFunction>((input) => typeof input === 'function', 'must be a function.');

/** The options of both models. */
export const commonOptions = {
  formula: option.formula,
  weights: option.weights,
  kernel: described(
    v.optional(
      v.union([v.picklist(['gaussian', 'laplacian', 'linear', 'polynomial']), matrix, kernelFunction]),
      'gaussian',
    ),
    'The kernel: a name, a function of two rows, or a Gram matrix whose row numbers are the one covariate.',
  ),
  degree: described(v.optional(values.whole(1, 20)), "The degree of the polynomial kernel (1 + x'u)^degree (3)."),
  additive: described(off, 'Use a sum of kernels, one for each term of the formula.'),
  unpenalized: described(terms, 'Terms that enter linearly, outside the kernel and the penalty.'),
  standardize: described(option.standardize, 'Scale the covariates and the response to unit standard deviation.'),
  rank: described(v.optional(values.whole(1)), 'Approximate the kernel matrix by a factor of at most this rank.'),
  tolerance: described(v.optional(values.fraction), 'The relative error at which the solver stops.'),
  maxIterations: described(v.optional(values.whole(1)), 'The most iterations of one solve.'),
};

export const options = {
  ...commonOptions,
  tau: described(
    v.optional(values.levels),
    'The quantile level or levels: 0.5, or the odd deciles in a joint fit.',
    'levels',
  ),
  C: described(
    v.optional(oneOrMany(values.positive)),
    'The cost of the summed loss. A list is searched: by default 1e-5 to 1e5.',
  ),
  lambda: described(
    v.optional(oneOrMany(values.positive)),
    'In place of "C": the weight of the penalty against the mean loss, 1/(nC).',
  ),
  bandwidth: described(
    v.optional(v.union([v.literal('distance'), oneOrMany(values.positive)])),
    'The width σ of the kernel; "distance" is the 0.7 quantile of the distances between rows. A list is searched: by default that times 1/8 to 2.',
  ),
  folds: described(v.optional(values.whole(2), 10), 'The number of cross-validation folds.'),
  cluster: option.cluster,
  pool: described(off, 'Choose one cost and bandwidth for all levels, as a joint fit always does.'),
  correctLevel: described(
    off,
    'Move each level outwards until the rows on the curve no longer count towards its coverage.',
  ),
  joint: described(off, 'Fit the levels as one vector-valued function. "gamma" and "levelKernel" imply it.'),
  gamma: described(
    v.optional(oneOrMany(v.pipe(v.number(), v.minValue(0)))),
    'γ of the kernel exp(−γ(τ − τ′)²) between levels: 0 gives parallel curves, Infinity separate ones. A list is searched.',
  ),
  levelKernel: described(v.optional(matrix), 'In place of "gamma": the matrix between the levels, in ascending order.'),
  noncrossing: described(off, 'Keep the curves in order at the constraint points.'),
  increasing: described(terms, 'Terms in which the curves do not fall.'),
  decreasing: described(terms, 'Terms in which the curves do not rise.'),
  convex: described(terms, 'Terms in which the curves are convex.'),
  concave: described(terms, 'Terms in which the curves are concave.'),
  discrete: described(terms, 'Terms whose shape is held by differences between successive values, not by derivatives.'),
  lower: described(v.optional(finite), 'A lower bound on the curves.'),
  upper: described(v.optional(finite), 'An upper bound on the curves.'),
  constraints: described(
    v.optional(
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
    ),
    'Conditions at the rows of "data" on the curve, or its derivative of some "order" in a "term". "lower", "upper", "equal" and "observed" (with noise) each take a number or a column.',
  ),
  constraintPoints: described(v.optional(values.table), 'Further rows at which shapes, bounds and order hold.', 'data'),
  constraintGrid: described(
    v.optional(values.whole(2, 5000)),
    'Add a grid of this many values of each covariate, reaching 5% past the data.',
  ),
  constrainRows: described(v.optional(v.boolean(), true), 'Count the training rows among the constraint points.'),
  penalty: described(
    v.optional(v.picklist(PENALTIES), 'rkhs'),
    'The squared norm of the curve, a sparse penalty on its coefficients, or multi-task feature learning across levels.',
  ),
  penaltyScale: described(
    v.optional(values.positive),
    'The size of coefficient at which "l1-l0" and "student-t" flatten (0.2).',
  ),
  solver: described(v.optional(v.picklist(SOLVERS), 'auto'), 'The solver of the quadratic programme.'),
  cacheSize: described(v.optional(values.whole(1, 3000), 400), 'The megabytes of kernel rows that SMO may keep.'),
};

/** The model settles "C" as a list whenever some constant is searched. */
const searched = { C: ['a list'] };

export const conditions: Record<string, Condition> = {
  folds: searched,
  cluster: searched,
  pool: searched,
  cacheSize: { solver: SOLVERS.filter((solver) => solver !== 'interior-point') },
};

export type CommonOptions = OptionValues<typeof commonOptions>;
export type Options = OptionValues<typeof options>;
