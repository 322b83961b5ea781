import { requireSolved, TaulineError } from '@tauline/core';
import { dot, extent, gather, sum } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { fitCensoring, type CensoringFit, type CensoringPlan } from '@tauline/survival/internal';
import { emptyPath, extend, totalRow, UNBOUNDED, withFlag } from './sample';
import type { Path, Sample, Solvers, Steps } from './sample';

export interface IpcwPlan {
  readonly method: 'ipcw';
  readonly grid: readonly number[];
  readonly censoring: CensoringPlan;
  readonly floor: number;
  readonly untruncated: boolean;
}

/** ω = w·δ/G(y) for each row, with the censoring model behind it. */
export function censoringWeights(
  sample: Sample,
  plan: Pick<IpcwPlan, 'censoring' | 'floor'>,
): Omit<CensoringFit, 'survival'> & { byRow: Float64Array } {
  const { survival, coefficients, converged }: CensoringFit = sample.extra
    ? { survival: sample.extra }
    : fitCensoring(sample, plan.censoring);
  const byRow = sample.weights.map((weight, i) => (sample.event[i] ? weight / Math.max(plan.floor, survival[i]) : 0));
  if (!byRow.every(Number.isFinite)) {
    throw new TaulineError(
      'infinite-weight',
      'The censoring model gives an event no chance of being seen, so its weight is infinite. Set "floor".',
    );
  }
  return { byRow, coefficients, converged };
}

/**
 * Minimises Σ ω·ρ_τ(y − x'b), where ω = w·δ/G(y) and G is the survival function of the censoring time. The untruncated
 * form solves Σ x·(ω·I(y ≤ x'b) − w·τ) = 0 instead, which adds the linear term τ·Σ (w − ω)·x.
 */
export function* ipcw(sample: Sample, plan: IpcwPlan, solvers: Solvers): Steps<Path> {
  const { byRow, coefficients, converged } = censoringWeights(sample, plan);
  const { x, y, rows } = withFlag(sample, 1);
  const weights = gather(byRow, rows);
  const missing = totalRow({ x: sample.x, weights: difference(sample.weights, byRow) });
  const path = emptyPath();
  path.figures = [];
  const session = solvers.openSolver({ x }, { duals: false });
  try {
    for (const tau of plan.grid) {
      const linear = plan.untruncated ? missing.map((value) => tau * value) : undefined;
      const solution = session.solve({ y, weights, tau, linear });
      if (solution.status === 'unbounded') {
        path.reason = UNBOUNDED;
        break;
      }
      extend(path, tau, requireSolved(solution).coefficients);
      path.figures.push({ objective: solution.objective, unique: solution.status === 'optimal' });
      yield tau;
    }
  } finally {
    session.close();
  }
  const summary = {
    weightShare: sum(weights) / sum(sample.weights),
    largestWeight: extent(weights)[1],
    effectiveSize: sum(weights) ** 2 / dot(weights, weights),
    ...(converged !== undefined && { censoringConverged: converged }),
  };
  return { ...path, summary, byRow, censoringCoefficients: coefficients };
}
