import type { Solution, Uncertainty } from '@tauline/core';
import { kernelDensities, QuantileSandwich, quotientSparsity, regressionSparsity } from '@tauline/inference/internal';
import type { LevelWarnings } from '@tauline/inference/internal';
import type { DenseMatrix } from '@tauline/numeric';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { bandwidthAt, nearbyDensities } from './densities';
import { linearSandwich, unweightedDensities } from './dependent';

export type SandwichMethod = 'iid' | 'nid' | 'bounded' | 'kernel';

/** Beyond one for each coefficient, this share of the rows may lack a density before it is warned of. */
const TOLERATED_LOSS = 0.01;

/** The covariance from densities that are the same in every row (`iid`), or differ (`nid`, `bounded`, `kernel`). */
export async function sandwich(
  method: SandwichMethod,
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
  warnings: LevelWarnings,
): Promise<Uncertainty> {
  const { regression, context } = solver;
  const { x, weights, rows, cols, df } = regression;
  const { sparsity = options.conventions === 'sas' ? 'quotient' : 'regression' } = options;
  const parts = new QuantileSandwich(x, weights);
  const leverages = method === 'bounded' ? parts.leverages() : undefined;

  const pooledHessian = async (residuals: Float64Array, tau: number): Promise<DenseMatrix | null> => {
    const h = bandwidthAt(options, tau, rows);
    if (sparsity === 'quotient' && cols > (rows * h) / 2) {
      const message =
        'Standard errors are too small at %: zero residuals fill much of the bandwidth. Use "nid" inference.';
      warnings.add('unreliable-inference', message, tau);
    }
    const found =
      sparsity === 'quotient'
        ? quotientSparsity(residuals, tau, h)
        : await regressionSparsity(residuals, cols, h, context.runtime);
    return found > 0 ? parts.weightedHessian(1 / found) : null;
  };

  const localHessian = (solution: Solution, tau: number): DenseMatrix | null => {
    const densities = nearbyDensities(solver, solution, options, leverages);
    const hessian = parts.weightedHessian(densities);
    let lost = 0;
    for (let i = densities.indexOf(0); i >= 0; i = densities.indexOf(0, i + 1)) lost++;
    // A row that both fits pass through has no gap, and there can be one for each coefficient.
    if (hessian && lost > cols + TOLERATED_LOSS * rows) {
      const count = solutions.length > 3 ? 'some' : lost;
      const message = `Standard errors are rough at %: nearby fits touch or cross, so ${count} rows have no density. Try the bootstrap.`;
      warnings.add('unreliable-inference', message, tau);
    }
    return hessian;
  };

  const hessianAt = async (solution: Solution, tau: number): Promise<DenseMatrix | null> => {
    if (method === 'nid' || method === 'bounded') return localHessian(solution, tau);
    if (method === 'kernel' && (regression.dependence || options.kernel === 'uniform'))
      return parts.hessian(unweightedDensities(regression, solution, options));
    const residuals = regression.scaled(regression.residuals(solution.coefficients));
    if (method === 'iid') return pooledHessian(residuals, tau);
    return parts.weightedHessian(kernelDensities(residuals, tau, { bandwidth: bandwidthAt(options, tau, rows) }));
  };

  const hessians: (DenseMatrix | null)[] = [];
  for (const solution of solutions) {
    await context.checkpoint();
    const { tau = NaN } = solution;
    const hessian = await hessianAt(solution, tau);
    if (!hessian) {
      const cause = 'ties, a rare factor level or too few rows leave no estimate of the density';
      const others = method === 'kernel' ? '"bootstrap"' : '"kernel" or "bootstrap"';
      warnings.add('no-inference', `No standard errors at %: ${cause}. Try ${others} inference.`, tau);
    }
    hessians.push(hessian);
  }
  if (regression.dependence) return linearSandwich(regression.dependence, solver, solutions, parts, hessians);
  return { method, df, ...parts.uncertainty(hessians) };
}
