import { requireSolved } from '@tauline/core';
import { checkLoss, column, dot, identity, multiply, multiplyTransposed, stackRows, sum } from '@tauline/numeric';
import { zeros } from '@tauline/numeric';
import { difference, mapColumns, sideBySide, times } from '@tauline/numeric/internal';
import { atomsAt, takeAtoms } from '../atoms';
import { freeColumns } from '../expansion';
import { withRows } from '../kernels';
import { withDictionaryDual } from './dual';
import { factorise } from './features';
import { multiTaskFit } from './multi-task';
import { requireRoom } from './problem';
import type { Curve, Dictionary, Engine, Plan, Sample, Services } from './problem';

const PENALTY_SCALE = 0.2;

/** Repeats a majorise-minimise step until the objective stops falling. */
async function majorise(
  { plan, checkpoint }: Dictionary,
  step: (last?: Curve) => Curve | Promise<Curve>,
): Promise<Curve> {
  let curve = await step();
  for (let iterations = 2; iterations <= (plan.maxIterations ?? 500); iterations++) {
    await checkpoint?.();
    const last = curve;
    curve = { ...(await step(last)), iterations };
    if (last.objective - curve.objective <= (plan.tolerance ?? 1e-6) * curve.objective) return curve;
  }
  return { ...curve, converged: false };
}

function lossOf({ y, weights }: Sample, fitted: Float64Array, tau: number): number {
  return checkLoss(difference(y, fitted), tau, weights);
}

/** C·loss + Σ|aⱼ| as a linear programme, and with Σ(1 − exp(−|aⱼ|/scale)) added as a sequence of them. */
function lassoFitter(setting: Dictionary): { fit(tau: number, cost: number): Promise<Curve>; close(): void } {
  const { basis, plan, y, weights } = setting;
  const n = basis.rows;
  const m = basis.cols;
  const free = freeColumns(atomsAt(setting.x), plan.parametric);
  const top = sideBySide([basis, free]);
  const bottom = zeros(m, top.cols);
  bottom.data.set(identity(m).data);
  const session = setting.runtime.openSolver({ x: stackRows(top, bottom) });
  const padded = (head: ArrayLike<number>, tail: (j: number) => number): Float64Array =>
    Float64Array.from({ length: n + m }, (_, i) => (i < n ? head[i] : tail(i - n)));
  const scale = plan.penalty === 'lasso' ? Infinity : (plan.penaltyScale ?? PENALTY_SCALE);
  const step = (tau: number, cost: number, last?: Curve): Curve => {
    const slope = (j: number): number => 1 + (last ? Math.exp(-Math.abs(last.coefficients[j]) / scale) / scale : 0);
    const solution = session.solve({
      y: padded(y, () => 0),
      rowTau: padded(new Float64Array(n).fill(tau), () => 0.5),
      weights: padded(weights, (j) => (2 * slope(j)) / cost),
    });
    requireSolved(solution);
    const beta = solution.coefficients.slice();
    for (const row of solution.basis) if (row >= n) beta[row - n] = 0;
    const coefficients = beta.slice(0, m);
    const fitted = multiply(top, beta);
    const penalty = sum(coefficients.map((value) => Math.abs(value) - Math.expm1(-Math.abs(value) / scale)));
    const dual = solution.dual.slice(0, n).map((value) => cost * value);
    const gap = Math.abs(cost * solution.objective - dot(dual, y));
    const objective = cost * lossOf(setting, fitted, tau) + penalty;
    const { iterations } = solution;
    return { coefficients, free: beta.slice(m), fitted, dual, objective, gap, iterations, converged: true };
  };
  return {
    fit: async (tau, cost) =>
      scale === Infinity ? step(tau, cost) : majorise(setting, (last) => step(tau, cost, last)),
    close: () => session.close(),
  };
}

/**
 * C·loss + Σ log(1 + aⱼ²/scale²), by ridge fits. Each has the penalty ½·a'D⁻¹a, so its Gram matrix is ΦDΦ', and a = DΦ'α.
 */
function studentFit(setting: Dictionary, tau: number, cost: number): Promise<Curve> {
  const nu = (setting.plan.penaltyScale ?? PENALTY_SCALE) ** 2;
  return majorise(setting, (last) => {
    const weighted = mapColumns(setting.basis, (values, j) =>
      times(values, (nu + (last?.coefficients[j] ?? 1) ** 2) / 2),
    );
    return withDictionaryDual(setting, weighted, 1, (dual, solve) => {
      dual.pose([tau], cost);
      const inBox = (value: number, i: number): number => Math.min(dual.upper[0][i], Math.max(dual.lower[0][i], value));
      last?.dual.forEach((value, i) => dual.move(i, 0, inBox(value / cost, i)));
      const [curve] = solve();
      const coefficients = multiplyTransposed(weighted, curve.dual);
      const penalty = sum(coefficients.map((value) => Math.log1p(value ** 2 / nu)));
      return { ...curve, coefficients, objective: cost * lossOf(setting, curve.fitted, tau) + penalty };
    });
  });
}

/**
 * Fits that penalise the coefficients of a dictionary: the kernel at each row, or at the pivots of a low-rank factor.
 * For the linear kernel it is the covariates themselves.
 */
export function dictionaryEngine(sample: Sample, plan: Plan, services: Services): Engine {
  const rows = atomsAt(sample.x);
  const linear = plan.kernel.kind === 'linear';
  const factor = plan.rank && !linear ? factorise(rows, plan) : undefined;
  const pivots = factor ? takeAtoms(rows, factor.pivots) : rows;
  const centres = linear ? atomsAt(identity(sample.x.cols)) : pivots;
  const n = sample.x.rows;
  const m = centres.x.rows;
  requireRoom(6 * (n + m) * m, `A dictionary of ${m} functions on ${n} rows`, plan.rank);
  const basis = zeros(n, m);
  withRows(plan.kernel, rows, (kernel) => {
    for (let j = 0; j < m; j++) column(basis, j).set(kernel.against(centres, j));
  });
  const setting = { ...sample, ...services, basis, plan };
  const lasso = plan.penalty === 'lasso' || plan.penalty === 'l1-l0' ? lassoFitter(setting) : undefined;
  return {
    solver: lasso ? 'linear-programme' : 'smo',
    centres,
    omitted: factor?.omitted ?? 0,
    async fit(tau, cost) {
      if (plan.penalty === 'multi-task') return multiTaskFit(setting, tau, cost);
      const curves: Curve[] = [];
      for (const level of tau) curves.push(await (lasso?.fit(level, cost) ?? studentFit(setting, level, cost)));
      return curves;
    },
    close: () => lasso?.close(),
  };
}
