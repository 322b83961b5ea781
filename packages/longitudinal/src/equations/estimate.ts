import { defineTask, requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { columnBasis, gather, median, multiply, takeRows } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { drawWeights } from '@tauline/resample';
import { solveEquations, type EquationPlan, type Panel, type Root } from './induced-smoothing';

export interface Plan extends EquationPlan {
  readonly tau: readonly number[];
  readonly pooled: boolean;
  readonly densityWeights: boolean;
}

/** Each row's density at its quantile, up to a factor, from fits a Hall-Sheather bandwidth to either side. */
function densitiesAt({ x, y }: Panel, tau: number, session: SolverSession): Float64Array | undefined {
  const z = normalQuantile(tau);
  let width = Math.cbrt((1.5 * (normalQuantile(0.975) * normalDensity(z)) ** 2) / (2 * z * z + 1) / y.length);
  while (width >= Math.min(tau, 1 - tau)) width /= 2;
  const [low, high] = [-width, width].map((by) => requireSolved(session.solve({ y, tau: tau + by })).coefficients);
  const gaps = multiply(
    x,
    high.map((value, j) => value - low[j]),
  );
  const typical = median(gaps);
  // Where the two fits cross, an unbounded weight would hand the fit to a few rows.
  return typical > 0 ? gaps.map((gap) => typical / Math.max(gap, typical / 10)) : undefined;
}

/** The pooled fit and the root of the equations at each level. Pauses after each iteration. */
export function* estimate(
  panel: Panel,
  plan: Plan,
  runtime: Runtime,
): Generator<void, { pooled: Float64Array; root?: Root }[]> {
  const session = runtime.openSolver({ x: panel.x }, { duals: false });
  let starts;
  try {
    starts = plan.tau.map((tau) => ({
      pooled: requireSolved(session.solve({ y: panel.y, tau })).coefficients,
      densities: plan.densityWeights ? densitiesAt(panel, tau, session) : undefined,
    }));
  } finally {
    session.close();
  }
  const fits = [];
  for (const [k, { pooled, densities }] of starts.entries()) {
    const skip = plan.pooled || (plan.densityWeights && !densities);
    fits.push({ pooled, root: skip ? undefined : yield* solveEquations(panel, plan.tau[k], pooled, plan, densities) });
  }
  return fits;
}

export const equationsDraw = defineTask({
  name: 'longitudinal-replicate',
  run({ panel, plan }: { panel: Panel; plan: Plan }, _input: null, { runtime, random }): (Float64Array | null)[] {
    const rows: number[] = [];
    const starts = [0];
    drawWeights('pairs', panel.starts.length - 1, random).forEach((copies, s) => {
      for (let copy = 0; copy < copies; copy++) {
        for (let i = panel.starts[s]; i < panel.starts[s + 1]; i++) rows.push(i);
        starts.push(rows.length);
      }
    });
    const x = takeRows(panel.x, rows);
    if (columnBasis(x, 1e-7).dependent.length > 0) return plan.tau.map(() => null);
    const occasions = Int32Array.from(rows, (i) => panel.occasions[i]);
    const steps = estimate({ x, y: gather(panel.y, rows), starts: Int32Array.from(starts), occasions }, plan, runtime);
    for (;;) {
      const { done, value } = steps.next();
      if (done) return value.map(({ pooled, root }) => (plan.pooled ? pooled : (root?.coefficients ?? null)));
    }
  },
});
