import { TaulineError } from '@tauline/core';
import { pivotedCholesky } from '@tauline/solvers/quadratic';
import { atomsAt } from '../atoms';
import { withRows } from '../kernels';
import { dictionaryEngine } from './dictionary';
import { dualEngine } from './dual';
import { factorise } from './features';
import { isJoint, type Engine, type Plan, type Sample, type Services } from './problem';
import { ridgeEngine } from './ridge';

/** Beyond this many rows an exact fit takes minutes, so it must be asked for by its solver's name. */
const MOST_EXACT_ROWS = 30_000;

/** Whether only the interior point can fit the plan. */
export function needsInteriorPoint({ restrictions, ordered, parametric, rank }: Plan): boolean {
  return restrictions.length > 0 || ordered !== undefined || parametric.length > 0 || rank !== undefined;
}

/** The rank of the factor that stands in for the kernel matrix of a large sample, where the user has left that open. */
export const USUAL_RANK = 200;
/** Beyond this many rows, an automatic search tests on a few folds, and its choice is fitted at that rank if it can be. */
export const MANY_ROWS = 5000;
/** It can be if the factor leaves out less than this share of the trace. */
const SLIGHT_TRACE = 1e-3;
/** Measured seconds of SMO for each entry of the kernel matrix. */
export const SECONDS_PER_ENTRY = 2.5e-8;

/** Whether the plan asks for an exact fit that is at least quadratic in the rows. */
export function isQuadratic({ rank, kernel }: Plan): boolean {
  return !rank && kernel.kind !== 'linear';
}

/** The plan for the final fit of an automatic search. */
export function affordable({ x }: Sample, plan: Plan): Plan {
  if (x.rows <= MANY_ROWS || !isQuadratic(plan) || plan.solver !== 'auto') return plan;
  const short = { ...plan, rank: USUAL_RANK };
  return x.rows > MOST_EXACT_ROWS || factorise(atomsAt(x), short).omitted < SLIGHT_TRACE ? short : plan;
}

export function requireExactSize(rows: number, plan: Plan): void {
  if (rows <= MOST_EXACT_ROWS || !isQuadratic(plan) || plan.solver !== 'auto') return;
  throw new TaulineError(
    'too-large',
    `The kernel matrix of ${rows} rows takes ${(rows ** 2 / 2 ** 27).toFixed(1)} GB. Set "rank", such as 200, for a ` +
      'low-rank approximation, or set "solver" to "smo" for a slow exact fit in bounded memory.',
  );
}

export function openEngine(sample: Sample, plan: Plan, levels: number, services: Services): Engine {
  if (plan.penalty !== 'rkhs') return dictionaryEngine(sample, plan, services);
  if (plan.solver === 'interior-point' || needsInteriorPoint(plan)) return ridgeEngine(sample, plan, services);
  const n = sample.y.length;
  if (plan.solver === 'auto' && n > 500) {
    // The interior point costs about n·rank² and SMO about n², so a short exact factor favours the first.
    const most = Math.ceil(Math.sqrt(isJoint(plan) ? n : 2 * n));
    const factor = withRows(plan.kernel, atomsAt(sample.x), (rows) => pivotedCholesky(rows, most));
    if (factor.omitted === 0) return ridgeEngine(sample, plan, services, factor);
  }
  return dualEngine(sample, plan, levels, services);
}
