import { TaulineError, type Runtime } from '@tauline/core';
import { Cholesky, dot, gather, gram, maxAbs, multiply, multiplyTransposed, range } from '@tauline/numeric';
import { residualsOf, transpose } from '@tauline/numeric';
import { coordinateDescent, difference, plus } from '@tauline/numeric/internal';
import { shrink } from '@tauline/solvers/proximal';
import { sandwichRoots } from '../engine/covariance';
import { stackedLoss, type Solved } from '../engine/fitter';
import type { Penalty } from '../engine/linear-programme';
import type { Stack } from '../engine/stack';
import { Submodel } from '../engine/submodel';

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
  const model = Submodel.on(stack, set);
  const current = model.refit(runtime);
  const [root] = sandwichRoots([model], [model.toPlanes(current)]);
  if (!root)
    throw new TaulineError(
      'singular',
      'The least-squares approximation needs more rows than columns, and no collinear columns. Leave out "method".',
    );
  const { upper } = new Cholesky(new Cholesky(gram(transpose(root))).inverse());
  const target = multiply(upper, current);
  const weights = new Float64Array(set.length).fill(1 / stack.rows);
  return ({ l1, l2 }) => {
    const misses = residualsOf({ x: upper, y: target }, current);
    const ridge = l2 && gather(l2, set);
    const converged = coordinateDescent(upper, weights, misses, gather(l1, set), ridge, current, range(set.length));
    const beta = model.expand(current);
    const residuals = residualsOf({ x: model.x, y: stack.y }, current);
    const scores = model.expand(multiplyTransposed(upper, misses).map((score) => score / stack.rows));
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
