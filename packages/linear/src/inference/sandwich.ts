import type { Solution } from '@tauline/core';
import { Cholesky, gram, product, type DenseMatrix } from '@tauline/numeric';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { kernelDensities, levelBandwidth, localDensities, quotientSparsity, regressionSparsity } from './density';
import type { LevelWarnings, Spread } from './spread';

export type SandwichMethod = 'iid' | 'nid' | 'kernel';

export function times(matrix: DenseMatrix, factor: number): DenseMatrix {
  return { ...matrix, data: matrix.data.map((value) => value * factor) };
}

/** (Z'FZ)⁻¹ for F = diag(densities), if they determine it. */
export function inverseHessian(z: DenseMatrix, densities: Float64Array): DenseMatrix | undefined {
  const hessian = gram(z, densities);
  const factor = new Cholesky(hessian);
  const diagonal = Array.from({ length: z.cols }, (_, j) => hessian.data[j * z.cols + j]);
  const regular = factor.smallestPivot > 1e-11 && Math.min(...diagonal) > 1e-14 * Math.max(...diagonal);
  return regular ? factor.inverse() : undefined;
}

/** The covariance is τ(1 − τ)·H⁻¹X'XH⁻¹ with H = X'FX. In orthonormal columns the middle is the identity. */
export async function sandwich(
  method: SandwichMethod,
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
  warnings: LevelWarnings,
): Promise<Spread> {
  const { regression, context } = solver;
  const { rows, cols, whitened } = regression;
  const { sparsity = options.conventions === 'sas' ? 'quotient' : 'regression' } = options;

  const bread = async (solution: Solution, tau: number): Promise<DenseMatrix | undefined> => {
    const h = levelBandwidth(options, tau, rows);
    const residuals = (): Float64Array => regression.scaled(regression.residuals(solution.coefficients));
    if (method === 'iid') {
      if (sparsity === 'quotient' && cols > (rows * h) / 2) {
        const message =
          'Standard errors are too small at %: zero residuals fill much of the bandwidth. Use "nid" inference.';
        warnings.add('unreliable-inference', message, tau);
      }
      const found =
        sparsity === 'quotient'
          ? quotientSparsity(residuals(), tau, h)
          : await regressionSparsity(residuals(), cols, h, context.runtime);
      return found > 0 ? times(whitened.back, found) : undefined;
    }
    const densities =
      method === 'nid' ? localDensities(solver, solution, tau, h) : kernelDensities(residuals(), tau, h);
    const inverse = inverseHessian(whitened.z, densities);
    const lost = method === 'nid' ? densities.reduce((count, value) => count + Number(value === 0), 0) : 0;
    // A row that both fits pass through has no gap, and there can be one for each coefficient.
    if (inverse && lost > cols + 0.01 * rows) {
      const message = `Standard errors are rough at %: nearby fits touch or cross, so ${lost} rows have no density. Try the bootstrap.`;
      warnings.add('unreliable-inference', solutions.length > 3 ? message.replace(String(lost), 'some') : message, tau);
    }
    return inverse && product(whitened.back, inverse);
  };

  const roots: (DenseMatrix | null)[] = [];
  for (const solution of solutions) {
    await context.checkpoint();
    const { tau = NaN } = solution;
    const found = await bread(solution, tau);
    if (!found) {
      const cause = 'ties, a rare factor level or too few rows leave no estimate of the density';
      warnings.add('no-inference', `No standard errors at %: ${cause}. Try "kernel" or "bootstrap" inference.`, tau);
    }
    roots.push(found ? times(found, Math.sqrt(tau * (1 - tau))) : null);
  }
  return { roots, joint: 'bridge' };
}
