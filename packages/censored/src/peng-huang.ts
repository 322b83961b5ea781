import { requireSolved } from '@tauline/core';
import { dot, multiply } from '@tauline/numeric';
import { emptyPath, extend, totalRow, UNBOUNDED, withFlag, zeroTolerance } from './sample';
import type { Path, Sample, Solvers, Steps } from './sample';

export interface PengHuangPlan {
  readonly method: 'peng-huang';
  /** The hazard accumulates from the first level, which gets no fit. */
  readonly grid: readonly number[];
  /** Whether each fit takes the label of the level before it, as in R. */
  readonly lagged: boolean;
}

/**
 * Peng and Huang (2008). With a the cumulative hazard of each row while it was at risk, each level minimises
 *
 *     Σ_events w·(x'b − y)₊ − b'·Σ w·a·x.
 *
 * An event is at risk by the share 1 − v, where v is its dual. As Σ_events w·v·x = Σ w·a·x at the optimum, the events'
 * part of the next increment needs no pass over them, and does not depend on how the solver splits tied duals.
 *
 * With a probe q in `sample.extra`, each level's figure `imbalance` is Σ w·q·(v − a), for the lack-of-fit test.
 */
export function* pengHuang(sample: Sample, { grid, lagged }: PengHuangPlan, solvers: Solvers): Steps<Path> {
  const events = withFlag(sample, 1);
  const censored = withFlag(sample, 0);
  const tolerance = zeroTolerance(sample);
  const eventTotal = totalRow(events);
  const weights = events.weights.every((weight) => weight === 1) ? undefined : events.weights;
  const hazard = new Float64Array(sample.x.cols);
  const atRisk = censored.weights.slice();
  const probeTotal = events.extra ? dot(events.extra, events.weights) : 0;
  let probeHazard = 0;
  let probeEvents = 0;
  const path = emptyPath();
  const session = solvers.openSolver({ x: events.x }, { duals: events.extra !== undefined });
  try {
    for (let k = 1; k < grid.length; k++) {
      const tau = grid[k];
      const increment = Math.log1p(-grid[k - 1]) - Math.log1p(-tau);
      totalRow({ x: censored.x, weights: atRisk }).forEach(
        (value, j) => (hazard[j] += increment * (value + eventTotal[j] - hazard[j])),
      );
      // (x'b − y)₊ = ρ_τ(r) − τ·r, so an ordinary check loss serves.
      const linear = hazard.map((value, j) => value - tau * eventTotal[j]);
      const solution = session.solve({ y: events.y, weights, tau, linear });
      if (solution.status === 'unbounded') return { ...path, reason: UNBOUNDED };
      extend(path, lagged ? grid[k - 1] : tau, requireSolved(solution).coefficients);
      if (events.extra && censored.extra) {
        probeHazard += increment * (dot(censored.extra, atRisk) + probeTotal - probeEvents);
        probeEvents = tau * probeTotal - dot(events.extra, solution.dual);
        (path.figures ??= []).push({ imbalance: probeEvents - probeHazard });
      }
      if (atRisk.length > 0) markAtRisk(censored, multiply(censored.x, solution.coefficients, atRisk), tolerance);
      yield tau;
    }
    return path;
  } finally {
    session.close();
  }
}

/** Turns fitted values into the weights at risk, in place. */
function markAtRisk({ y, weights }: Sample, fitted: Float64Array, tolerance: number): void {
  for (let i = 0; i < y.length; i++) fitted[i] = weights[i] * +(y[i] >= fitted[i] - tolerance);
}

/** The plan without the steps that a reading at `level` does not need. */
export function upTo(plan: PengHuangPlan, level: number): PengHuangPlan {
  const last = plan.grid.findIndex((each) => each >= level - 1e-12);
  return last < 0 ? plan : { ...plan, grid: plan.grid.slice(0, last + 1 + Number(plan.lagged)) };
}
