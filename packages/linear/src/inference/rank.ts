import type { Solution } from '@tauline/core';
import { inverseHessian, type LevelWarnings } from '@tauline/inference/internal';
import { rowLengths } from '@tauline/numeric/internal';
import { dot, product, transpose, column } from '@tauline/numeric';
import { studentQuantile } from '@tauline/numeric/special';
import { rankLimits } from '@tauline/solvers';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { nearbyDensities } from './densities';

export type Limits = Readonly<Record<'lower' | 'upper', number | null>>;

/** For each column, the length of what is left of it after regression on the others, weighted by any densities. */
function residualLengths(solver: LevelSolver, solution: Solution, options: LinearOptions): Float64Array | undefined {
  const { whitened } = solver.regression;
  if (options.rankErrors === 'iid') return rowLengths(whitened.back).map((length) => 1 / length);
  const inverse = inverseHessian(whitened.z, nearbyDensities(solver, solution, options));
  if (!inverse) return undefined;
  const bread = product(whitened.back, inverse);
  const left = transpose(bread);
  const right = transpose(whitened.back);
  return rowLengths(bread).map((length, j) => length / dot(column(left, j), column(right, j)));
}

/** The values of each coefficient that a rank-score test does not reject (Koenker 1994). */
export function rankIntervals(
  solver: LevelSolver,
  solution: Solution,
  options: LinearOptions,
  warnings: LevelWarnings,
): Limits[] {
  const { x, y, weights, cols, df } = solver.regression;
  const { tau = NaN, coefficients } = solution;
  const lengths = residualLengths(solver, solution, options);
  if (!lengths) {
    warnings.add(
      'no-inference',
      'No rank intervals at %: the density has no estimate. Set "rankErrors" to "iid".',
      tau,
    );
    return Array.from(coefficients, () => ({ lower: null, upper: null }));
  }
  // The rank score of column j is at its critical value where the linear term ±t·√(τ(1 − τ))·lengthⱼ·bⱼ tilts the loss.
  const critical = studentQuantile((1 + options.level) / 2, df) * Math.sqrt(tau * (1 - tau));
  const sizes = [...lengths].flatMap((length) => [-critical * length, critical * length]);
  const tilts = sizes.map((size, k) => new Float64Array(cols).fill(size, k >> 1, (k >> 1) + 1));
  const limits = rankLimits(x, { y, weights, tau, start: solution }, tilts).map((value, k) => value / sizes[k]);
  if (!limits.every(Number.isFinite))
    warnings.add(
      'unbounded-interval',
      'Some limits are infinite at %, and are left empty: too few rows bear on them.',
      tau,
    );
  if (coefficients.some((value, j) => limits[2 * j + 1] - limits[2 * j] <= 1e-13 * Math.abs(value)))
    warnings.add('unreliable-inference', 'Some intervals have no width at %, because of ties in the response.', tau);
  const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return Array.from(coefficients, (value, j) => ({
    lower: finite(Math.min(value, limits[2 * j])),
    upper: finite(Math.max(value, limits[2 * j + 1])),
  }));
}
