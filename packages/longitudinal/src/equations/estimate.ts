import { requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { finish, withSolver } from '@tauline/core/internal';
import { insideBandwidth, levelBandwidth } from '@tauline/inference/internal';
import { columnBasis, gather, median, multiply, takeRows } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { solveEquations, type EquationPlan, type Panel, type Root } from './induced-smoothing';

/** No row's density counts as more than this many times the median. */
const MOST_DENSITY = 10;

export interface Plan extends EquationPlan {
  readonly tau: readonly number[];
  readonly pooled: boolean;
  readonly densityWeights: boolean;
}

/** Each row's density at its quantile, up to a factor, from fits a Hall-Sheather bandwidth to either side. */
function densitiesAt({ x, y }: Panel, tau: number, session: SolverSession): Float64Array | undefined {
  const width = insideBandwidth(tau, levelBandwidth(tau, y.length));
  const [low, high] = [-width, width].map((by) => requireSolved(session.solve({ y, tau: tau + by })).coefficients);
  const gaps = multiply(x, difference(high, low));
  const typical = median(gaps);
  // Where the two fits cross, an unbounded weight would hand the fit to a few rows.
  return typical > 0 ? gaps.map((gap) => typical / Math.max(gap, typical / MOST_DENSITY)) : undefined;
}

/** The pooled fit and the root of the equations at each level. Pauses after each iteration. */
export function* estimate(
  panel: Panel,
  plan: Plan,
  runtime: Runtime,
): Generator<void, { pooled: Float64Array; root?: Root }[]> {
  const starts = withSolver(runtime, { x: panel.x }, (session) =>
    plan.tau.map((tau) => ({
      pooled: requireSolved(session.solve({ y: panel.y, tau })).coefficients,
      densities: plan.densityWeights ? densitiesAt(panel, tau, session) : undefined,
    })),
  );
  const fits = [];
  for (const [k, { pooled, densities }] of starts.entries()) {
    const skip = plan.pooled || (plan.densityWeights && !densities);
    fits.push({ pooled, root: skip ? undefined : yield* solveEquations(panel, plan.tau[k], pooled, plan, densities) });
  }
  return fits;
}

export const equationsDraw = defineBootstrap({
  name: 'longitudinal-replicate',
  draw({ panel, plan }: { panel: Panel; plan: Plan }, { runtime, weights }): (Float64Array | null)[] | null {
    const rows: number[] = [];
    const starts = [0];
    weights().forEach((copies, s) => {
      for (let copy = 0; copy < copies; copy++) {
        for (let i = panel.starts[s]; i < panel.starts[s + 1]; i++) rows.push(i);
        starts.push(rows.length);
      }
    });
    const x = takeRows(panel.x, rows);
    if (columnBasis(x, 1e-7).dependent.length > 0) return null;
    const occasions = Int32Array.from(rows, (i) => panel.occasions[i]);
    const steps = estimate({ x, y: gather(panel.y, rows), starts: Int32Array.from(starts), occasions }, plan, runtime);
    return finish(steps).map(({ pooled, root }) => (plan.pooled ? pooled : (root?.coefficients ?? null)));
  },
});
