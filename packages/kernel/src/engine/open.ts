import { TaulineError } from '@tauline/core';
import { pivotedCholesky } from '@tauline/solvers/quadratic';
import { atomsAt } from '../atoms';
import { withRows } from '../kernels';
import { dictionaryEngine } from './dictionary';
import { dualEngine } from './dual';
import { isJoint, type Engine, type Plan, type Sample, type Services } from './problem';
import { ridgeEngine } from './ridge';

/** Beyond this many rows an exact fit takes minutes, so it must be asked for by its solver's name. */
const MOST_EXACT_ROWS = 30_000;

/** Whether only the interior point can fit the plan. */
export function needsInteriorPoint({ restrictions, ordered, parametric, rank }: Plan): boolean {
  return restrictions.length > 0 || ordered !== undefined || parametric.length > 0 || rank !== undefined;
}

export function requireExactSize(rows: number, { rank, solver, kernel }: Plan): void {
  if (rows <= MOST_EXACT_ROWS || rank || solver !== 'auto' || kernel.kind === 'linear') return;
  throw new TaulineError(
    'too-large',
    `The kernel matrix of ${rows} rows takes ${(rows ** 2 / 2 ** 27).toFixed(1)} GB. Set "rank", such as 200, for a ` +
      'low-rank approximation, or set "solver" to "smo" for a slow exact fit in bounded memory. ' +
      'Give "C" and "bandwidth" too, or hundreds of fits are made to choose them.',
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
