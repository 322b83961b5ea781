// The engine's density estimates, under this model's options and for its weighted rows.
import type { Solution } from '@tauline/core';
import { levelBandwidth, localDensities } from '@tauline/inference/internal';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';

type BandwidthOptions = Pick<LinearOptions, 'bandwidth' | 'conventions' | 'level'>;

/** SAS tunes the bandwidth for the confidence level, and R always for 0.95. */
export function bandwidthAt({ bandwidth, conventions, level }: BandwidthOptions, tau: number, rows: number): number {
  return levelBandwidth(tau, rows, { rule: bandwidth, level: conventions === 'sas' ? level : undefined });
}

/** The density of each weighted residual at 0, from fits at the levels just above and below. */
export function nearbyDensities(
  solver: LevelSolver,
  solution: Solution,
  options: BandwidthOptions,
  leverages?: Float64Array,
): Float64Array {
  const { regression } = solver;
  const { x, weights, rows } = regression;
  const { tau = NaN } = solution;
  const densities = localDensities(x, tau, (level) => solver.solve(level, solution).coefficients, {
    bandwidth: bandwidthAt(options, tau, rows),
    leverages,
    residuals: () => regression.residuals(solution.coefficients),
    roundoff: (low, high) => regression.roundoff(low) + regression.roundoff(high),
  });
  return weights ? densities.map((density, i) => density / weights[i]) : densities;
}
