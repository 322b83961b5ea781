import { TaulineError, type Runtime } from '@tauline/core';
import { Cholesky, dot, gather, gram, maxAbs, multiply, multiplyTransposed, range } from '@tauline/numeric';
import { residualsOf, transpose } from '@tauline/numeric';
import { coordinateDescent, difference, plus, unpack } from '@tauline/numeric/internal';
import { shrink } from '@tauline/solvers/proximal';
import { stackedRoot } from '../engine/covariance';
import { stackedLoss, type Solved } from '../engine/fitter';
import type { Penalty } from '../engine/linear-programme';
import { refit } from '../engine/refit';
import type { Stack } from '../engine/stack';

/**
 * The least-squares approximation of Wang and Leng (2007). For the unpenalised fit β̃ and its covariance V, the loss
 * becomes (β − β̃)'V⁻¹(β − β̃)/(2n). With R'R = V⁻¹ that is ‖Rβ̃ − Rβ‖²/(2n), a least-squares problem on the rows of R.
 * @param factors for each column of the stack; Infinity for those left out
 */
export function leastSquaresSolver(
  runtime: Runtime,
  stack: Stack,
  factors: Float64Array,
): (penalty: Penalty) => Solved {
  const set = range(stack.cols).filter((c) => factors[c] < Infinity);
  const x = stack.take(set);
  const start = refit(runtime, x, stack);
  const root = stackedRoot(stack, x, start.residuals);
  if (!root)
    throw new TaulineError(
      'singular',
      'The least-squares approximation needs more rows than columns, and no collinear columns. Leave out "method".',
    );
  const { upper } = new Cholesky(new Cholesky(gram(transpose(root))).inverse());
  const target = multiply(upper, start.beta);
  const weights = new Float64Array(set.length).fill(1 / stack.rows);
  const current = start.beta.slice();
  const spread = (values: Float64Array): Float64Array => unpack({ at: Int32Array.from(set), values }, stack.cols);
  return ({ l1, l2 }) => {
    const misses = residualsOf({ x: upper, y: target }, current);
    const converged = coordinateDescent(
      upper,
      weights,
      misses,
      gather(l1, set),
      l2 && gather(l2, set),
      current,
      range(set.length),
    );
    const beta = spread(current);
    const residuals = residualsOf({ x, y: stack.y }, current);
    const scores = spread(multiplyTransposed(upper, misses).map((score) => score / stack.rows));
    return {
      beta,
      residuals,
      dual: misses,
      scores,
      loss: stackedLoss(stack, residuals),
      fitted: dot(misses, misses) / (2 * stack.rows),
      // A proximal step leaves an optimum where it is.
      gap: maxAbs(difference(shrink({ l1, l2 }, plus(beta, scores), 1), beta)),
      converged,
    };
  };
}
