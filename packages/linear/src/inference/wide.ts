// Errors for some coefficients of a sparse design whose whole covariance would not fit in memory.
import { listSome, type Solution, type Uncertainty } from '@tauline/core';
import { dependentSandwich, quantileScores, stackInfluences } from '@tauline/inference/internal';
import { centreFullColumns, column, gather, identity, multiply, SparseCholesky, zeros } from '@tauline/numeric';
import type { DenseMatrix, SparseMatrix } from '@tauline/numeric';
import { scaleMatrix } from '@tauline/numeric/internal';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { columnsOf, continuousColumns } from '../tables';
import { unweightedDensities } from './dependent';

/** The most influences, over all rows, coefficients and levels, to hold at once. */
const MOST_ENTRIES = 5e7;

/**
 * WXH⁻¹E, for the Hessian H = X'WFX and the columns E of the identity that are chosen. Row i is the influence of its score
 * on those coefficients.
 */
function influenceOf(regression: Regression, chosen: readonly number[], densities: Float64Array): DenseMatrix {
  const { x, constant, shifts } = centreFullColumns(regression.x as SparseMatrix);
  const factor = new SparseCholesky(x);
  try {
    factor.factor(regression.scaled(densities));
    const influence = zeros(x.rows, chosen.length);
    chosen.forEach((j, k) => {
      // Centring moved a multiple of each full column's coefficient into the intercept.
      const weights = j === constant ? shifts.map((shift) => -shift) : new Float64Array(x.cols);
      weights[j] = 1;
      column(influence, k).set(regression.scaled(multiply(x, factor.solve(weights))));
    });
    return influence;
  } finally {
    factor.release();
  }
}

/** The kernel sandwich of the terms in `errorsFor`, or else of those without a factor. */
export function partialSandwich(
  { regression, context }: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
): Uncertainty | undefined {
  const { design, dependence, rows, cols, df } = regression;
  const { errorsFor } = options;
  const chosen =
    errorsFor === undefined ? continuousColumns(design.schema) : columnsOf(design.schema, errorsFor, 'errorsFor');
  const terms = chosen.map((j) => design.names[j]);
  const problem = `a covariance of all ${cols} sparse columns would take too much memory`;
  if (chosen.length === 0 || rows * chosen.length * solutions.length > MOST_ENTRIES) {
    context.warn('no-inference', `No standard errors: ${problem}. Name a few coefficients in "errorsFor".`);
    return undefined;
  }
  if (errorsFor === undefined)
    context.warn(
      'no-inference',
      `Only ${listSome(terms)} have standard errors: ${problem}. Name others in "errorsFor".`,
    );

  const levels = solutions.map((solution) => {
    const { tau = NaN, coefficients } = solution;
    const densities = unweightedDensities(regression, solution, options);
    const scores = (): Float64Array => quantileScores(regression.residuals(coefficients), tau);
    return densities.some(Boolean)
      ? { tau, z: influenceOf(regression, chosen, densities), bread: identity(chosen.length), scores }
      : null;
  });
  const parameters = solutions.map(({ tau, coefficients }) => ({
    tau,
    terms,
    estimates: gather(coefficients, chosen),
  }));
  if (dependence)
    return { ...dependentSandwich(dependence, regression.x, levels, context.warn), parameters, partial: true };
  const { roots } = stackInfluences(
    levels.map((level) => level && scaleMatrix(level.z, Math.sqrt(level.tau * (1 - level.tau)))),
  );
  return { method: 'kernel', df, roots, correlation: 'bridge', parameters, partial: true };
}
