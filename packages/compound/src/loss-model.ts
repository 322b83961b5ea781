import { TaulineError, type Frame, type Warn } from '@tauline/core';
import type { CountLaw, SeverityFamily } from '@tauline/distributions';
import {
  Cholesky,
  dot,
  multiplyTransposed,
  takeColumns,
  takeRows,
  zeros,
  type DenseMatrix,
  type Random,
} from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';

/** A fitted or typed-in model of counts or of sizes. */
export interface LossModel<Laws> {
  readonly name: string;
  /** The columns of the scenario that it reads. */
  readonly inputs: readonly string[];
  readonly estimates: Float64Array;
  readonly covariance?: DenseMatrix;
  /** Set when only standard errors were given, so that `covariance` is diagonal for want of better. */
  readonly independent?: boolean;
  /** The first estimate that is out of its range, described. */
  problem(estimates: Float64Array): string | undefined;
  /** Codes complete rows once, for any number of parameter vectors. */
  bind(data: Frame): (estimates: Float64Array) => Laws;
}

/** The loss of a row is its scale times a draw at these parameters. */
export interface Sizes {
  readonly parameters: Float64Array;
  readonly scales: Float64Array;
}

export type CountModel = LossModel<CountLaw[]>;
export type SeverityModel = LossModel<Sizes> & { readonly family: SeverityFamily };

const MAX_TRIES = 1000;

/** Draws parameter vectors from a normal law around the estimates, again if one is out of range. */
export function perturber(
  model: LossModel<unknown>,
  warn: Warn,
): { draw(random: Random): Float64Array; readonly rejected: number } | undefined {
  const { covariance, estimates, name } = model;
  const variance = (j: number): number => covariance?.data[j * (estimates.length + 1)] ?? 0;
  const free = [...estimates.keys()].filter((j) => variance(j) > 0 && variance(j) < Infinity);
  if (!covariance || free.length === 0) {
    warn('not-perturbed', `The ${name} model has no standard errors, so it is held fixed.`);
    return undefined;
  }
  const joint = new Cholesky(takeRows(takeColumns(covariance, free), free));
  let root = joint.upper;
  // Restrictions make a covariance singular but still right; it is wrong only if the factor does not give it back.
  const reproduces = columnsOf(root).every((own, k) => Math.abs(dot(own, own) / variance(free[k]) - 1) < 1e-6);
  if (!reproduces) {
    root = zeros(free.length, free.length);
    free.forEach((j, k) => (root.data[k * (free.length + 1)] = Math.sqrt(variance(j))));
  }
  if (free.length > 1 && (model.independent || !reproduces)) {
    warn(
      'independent-perturbation',
      `The ${name} model has ${model.independent ? 'no covariance' : 'a covariance that is not positive definite'}, so its parameters are drawn independently. That can overstate the spread greatly.`,
    );
  }
  const result = {
    rejected: 0,
    draw(random: Random): Float64Array {
      for (let tries = 1; ; tries++, result.rejected++) {
        const moves = multiplyTransposed(root, random.normals(new Float64Array(free.length)));
        const drawn = estimates.slice();
        free.forEach((j, k) => (drawn[j] += moves[k]));
        const problem = model.problem(drawn);
        if (!problem) return drawn;
        if (tries === MAX_TRIES) {
          throw new TaulineError(
            'perturbation-failed',
            `${MAX_TRIES} draws in a row of the ${name} model's parameters were out of range: ${problem}. Its standard errors are too large to perturb with.`,
            { kind: 'failure' },
          );
        }
      }
    },
  };
  return result;
}
