import { requireSolved, type Solution } from '@tauline/core';
import { inverseHessian, type LevelWarnings } from '@tauline/inference/internal';
import { rowLengths } from '@tauline/numeric/internal';
import { column, dot, multiplyTransposed, product, range, takeColumns, transpose } from '@tauline/numeric';
import { studentCdf, studentQuantile } from '@tauline/numeric/special';
import { rankLimits } from '@tauline/solvers';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { nearbyDensities } from './densities';

type Limits = Readonly<Record<'lower' | 'upper', number | null>>;
export type RankSummary = Limits & Readonly<Record<'statistic' | 'pValue', number | null>>;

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
function rankIntervals(
  solver: LevelSolver,
  solution: Solution,
  lengths: Float64Array,
  options: LinearOptions,
  warnings: LevelWarnings,
): Limits[] {
  const { x, y, weights, cols, df } = solver.regression;
  const { tau = NaN, coefficients } = solution;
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

/** xⱼ'ψ at each level, for the rank scores ψ of the fit without column j. */
async function scoresWithout({ regression, context }: LevelSolver, tau: number[], j: number): Promise<number[]> {
  const { x, y, weights, cols } = regression;
  const others = range(cols).filter((k) => k !== j);
  const reduced = cols > 1 ? await context.runtime.solve({ x: takeColumns(x, others), y, weights, tau }) : undefined;
  return tau.map((level, k) => {
    const dual = reduced
      ? requireSolved(reduced[k]).dual
      : regression.scaled(y.map((value) => level - Number(value < 0)));
    return multiplyTransposed(x, dual)[j];
  });
}

/**
 * The statistic moves in steps, and a limit is interpolated within one. If 0 lies in that same step, the two can
 * disagree, and the statistic is then read off the line from the estimate to the limit.
 */
function agreeing(statistic: number, estimate: number, { lower, upper }: Limits, critical: number): number {
  const limit = estimate > 0 ? lower : upper;
  const implied = limit === null ? 0 : (critical * estimate) / Math.abs(estimate - limit) || 0;
  const rejects = (value: number): boolean => Math.abs(value) > critical;
  return rejects(statistic) === rejects(implied) ? statistic : implied;
}

/** For each level and coefficient, the rank-score test that it is 0 and the limits that invert that test. */
export async function rankInference(
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
  warnings: LevelWarnings,
): Promise<RankSummary[][]> {
  const { cols, df } = solver.regression;
  const levels = solutions.map(({ tau = NaN }) => tau);
  const critical = studentQuantile((1 + options.level) / 2, df);
  const scores: number[][] = [];
  for (let j = 0; j < cols; j++) {
    await solver.context.checkpoint();
    scores.push(await scoresWithout(solver, levels, j));
  }
  const summaries: RankSummary[][] = [];
  for (const [k, solution] of solutions.entries()) {
    await solver.context.checkpoint();
    const tau = levels[k];
    const lengths = residualLengths(solver, solution, options);
    const limits = lengths && rankIntervals(solver, solution, lengths, options, warnings);
    const summarise = (estimate: number, j: number): RankSummary => {
      if (!limits) return { lower: null, upper: null, statistic: null, pValue: null };
      const standardised = scores[j][k] / (Math.sqrt(tau * (1 - tau)) * lengths[j]);
      const statistic = agreeing(standardised, estimate, limits[j], critical);
      if (!Number.isFinite(statistic)) return { ...limits[j], statistic: null, pValue: null };
      return { ...limits[j], statistic, pValue: 2 * studentCdf(-Math.abs(statistic), df) };
    };
    if (!limits)
      warnings.add(
        'no-inference',
        'No rank intervals at %: the density has no estimate. Set "rankErrors" to "iid".',
        tau,
      );
    summaries.push(Array.from(solution.coefficients, summarise));
  }
  return summaries;
}
