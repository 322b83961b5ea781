import { finish, follow } from '@tauline/core/internal';
import { column, fromColumns, identity, multiply, PanelMatrix, Random, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { sequentialMinimalSteps } from '@tauline/solvers/internal';
import { BoxDual, multiplierDescent, primalDualDescent, RowCache } from '@tauline/solvers/quadratic';
import { atomsAt } from '../atoms';
import { KernelRows } from '../kernels';
import { couplingMatrix } from './problem';
import type { Curve, Dictionary, Engine, Plan, Sample, Services } from './problem';

/** Solves a posed dual with the plan's solver, and reads off the curves. */
function* solveDual(dual: BoxDual, plan: Plan): Generator<void, Curve[]> {
  const solve = { 'primal-dual': primalDualDescent, 'augmented-lagrangian': multiplierDescent }[plan.solver as string];
  const outcome = solve ? solve(dual, plan, new Random(plan.seed)) : yield* sequentialMinimalSteps(dual, plan);
  const { intercepts, objective, gap } = dual.certify();
  const alpha = dual.a.map((a) => a.map((value) => dual.cost * value));
  const matrix = fromColumns(dual.y.length, alpha);
  return intercepts.map((intercept, l) => ({
    coefficients: multiply(matrix, column(dual.coupling, l)),
    free: Float64Array.of(intercept),
    fitted: dual.fitted[l].map((value) => value + intercept),
    dual: alpha[l],
    objective,
    gap,
    ...outcome,
  }));
}

/** Lends the dual whose Gram matrix is AΦ', for a dictionary Φ and its weighted columns A. */
export async function withDictionaryDual<Result>(
  { y, weights, basis, plan }: Dictionary,
  weighted: DenseMatrix,
  levels: number,
  work: (dual: BoxDual, solve: () => Curve[]) => Result | Promise<Result>,
): Promise<Result> {
  const panels = new PanelMatrix(weighted);
  const points = transpose(basis);
  const diagonal = new Float64Array(y.length);
  for (let k = 0; k < basis.data.length; k++) diagonal[k % y.length] += basis.data[k] * weighted.data[k];
  const cache = new RowCache({ diagonal, row: (i) => panels.multiply(column(points, i)) }, levels, plan.cacheSize);
  try {
    const dual = new BoxDual(cache, y, weights, identity(levels));
    return await work(dual, () => finish(solveDual(dual, { ...plan, tolerance: undefined, maxIterations: undefined })));
  } finally {
    cache.release();
    panels.release();
  }
}

/** Fits without constraints or parametric terms, from a cache of kernel rows. */
export function dualEngine({ x, y, weights }: Sample, plan: Plan, levels: number, { checkpoint }: Services): Engine {
  const centres = atomsAt(x);
  const rows = new KernelRows(plan.kernel, centres);
  const cache = new RowCache(rows, levels, plan.cacheSize);
  const duals: BoxDual[] = [];
  return {
    solver: plan.solver === 'auto' ? 'smo' : plan.solver,
    centres,
    omitted: 0,
    async fit(tau, cost) {
      const together = plan.coupling !== undefined && plan.coupling !== Infinity;
      const coupling: DenseMatrix = together ? couplingMatrix(plan, tau) : identity(1);
      const curves: Curve[] = [];
      for (const [k, own] of (together ? [tau] : tau.map((level) => [level])).entries()) {
        duals[k] ??= new BoxDual(cache, y, weights, coupling);
        duals[k].pose(own, cost);
        const steps = solveDual(duals[k], plan);
        curves.push(...(checkpoint ? await follow(steps, { checkpoint }) : finish(steps)));
      }
      if (plan.coupling !== Infinity) return curves;
      const total = (name: 'objective' | 'gap'): number => curves.reduce((sum, curve) => sum + curve[name], 0);
      return curves.map((curve) => ({ ...curve, objective: total('objective'), gap: total('gap') }));
    },
    close() {
      cache.release();
      rows.release();
    },
  };
}
