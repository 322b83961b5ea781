import { requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { finish, withSolver } from '@tauline/core/internal';
import { localDensities } from '@tauline/inference/internal';
import { columnBasis, median, residualsOf, type DenseMatrix } from '@tauline/numeric';
import { rowSquares, takeWeighted } from '@tauline/numeric/internal';
import { defineBootstrap, repeatUnits } from '@tauline/resample/internal';
import { correctedInfluence, subjectTotals } from '../subjects';
import { solveEquations, type EquationPlan, type Panel, type Root } from './induced-smoothing';

export interface Plan extends EquationPlan {
  readonly tau: readonly number[];
  readonly pooled: boolean;
  readonly densityWeights: boolean;
}

/** Each row's density at its quantile. Rows of no leverage have the loosest bound, ten times the median. */
function densitiesAt(
  { x, y, weights }: Panel,
  tau: number,
  session: SolverSession,
  leverages: Float64Array,
): Float64Array {
  const fitAt = (level: number): Float64Array => requireSolved(session.solve({ y, weights, tau: level })).coefficients;
  return localDensities(x, tau, fitAt, { leverages });
}

/** The influences for a small sample. Smoothing shrinks the signs and steadies no density, so these do without it. */
export function unsmoothedInfluence(panel: Panel, tau: number, root: Root, runtime: Runtime): DenseMatrix | undefined {
  const { x, starts } = panel;
  const densities = withSolver(runtime, { x }, (session) => densitiesAt(panel, tau, session, rowSquares(x)));
  const signs = residualsOf(panel, root.coefficients).map((residual) => tau - Number(residual < 0));
  return correctedInfluence(panel, root.instruments, densities, subjectTotals(root.instruments, starts, signs));
}

/** The pooled fit and the root of the equations at each level. Pauses after each iteration. */
export function* estimate(
  panel: Panel,
  plan: Plan,
  runtime: Runtime,
): Generator<void, { pooled: Float64Array; root?: Root }[]> {
  const { x, y, weights } = panel;
  const starts = withSolver(runtime, { x }, (session) =>
    plan.tau.map((tau) => ({
      pooled: requireSolved(session.solve({ y, weights, tau })).coefficients,
      densities: plan.densityWeights ? densitiesAt(panel, tau, session, new Float64Array(y.length)) : undefined,
    })),
  );
  const fits = [];
  for (const [k, { pooled, densities }] of starts.entries()) {
    const skip = plan.pooled || (densities && median(densities) === 0);
    fits.push({ pooled, root: skip ? undefined : yield* solveEquations(panel, plan.tau[k], pooled, plan, densities) });
  }
  return fits;
}

export const equationsDraw = defineBootstrap({
  name: 'longitudinal-replicate',
  draw({ panel, plan }: { panel: Panel; plan: Plan }, { runtime, weights }): (Float64Array | null)[] | null {
    const { rows, starts } = repeatUnits(panel.starts, weights());
    const drawn = takeWeighted(panel, rows);
    if (columnBasis(drawn.x, 1e-7).dependent.length > 0) return null;
    const occasions = Int32Array.from(rows, (i) => panel.occasions[i]);
    const steps = estimate({ ...drawn, starts, occasions }, plan, runtime);
    return finish(steps).map(({ pooled, root }) => (plan.pooled ? pooled : (root?.coefficients ?? null)));
  },
});
