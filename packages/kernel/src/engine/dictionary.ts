import { requireSolved } from '@tauline/core';
import { multiply, PanelMatrix, stackRows, transpose } from '@tauline/numeric';
import { checkLoss, column, dot, identity, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { BoxDual, RowCache } from '@tauline/solvers/quadratic';
import { atomsAt, takeAtoms } from '../atoms';
import { freeColumns } from '../expansion';
import { withRows } from '../kernels';
import { solveDual } from './dual';
import { factorise } from './features';
import { multiTaskFit } from './multi-task';
import { requireRoom, type Curve, type Engine, type Plan, type Sample, type Services } from './problem';

const PENALTY_SCALE = 0.2;

/** The rows, the dictionary Φ evaluated on them, and the settings. */
interface Setting extends Sample, Services {
  readonly basis: DenseMatrix;
  readonly plan: Plan;
}

/** Repeats a majorise-minimise step until the objective stops falling. */
async function majorise({ plan, checkpoint }: Setting, step: (last?: Curve) => Curve): Promise<Curve> {
  let curve = step();
  for (let iterations = 2; iterations <= (plan.maxIterations ?? 500); iterations++) {
    await checkpoint?.();
    const last = curve;
    curve = { ...step(last), iterations };
    if (last.objective - curve.objective <= (plan.tolerance ?? 1e-6) * curve.objective) return curve;
  }
  return { ...curve, converged: false };
}

function lossOf({ y, weights }: Sample, fitted: Float64Array, tau: number): number {
  return checkLoss(difference(y, fitted), tau, weights);
}

/** C·loss + Σ|aⱼ| as a linear programme, and with Σ(1 − exp(−|aⱼ|/scale)) added as a sequence of them. */
function lassoFitter(setting: Setting): { fit(tau: number, cost: number): Promise<Curve>; close(): void } {
  const { basis, plan, y, weights } = setting;
  const n = basis.rows;
  const m = basis.cols;
  const free = freeColumns(atomsAt(setting.x), plan.parametric);
  const top = { rows: n, cols: m + free.cols, data: new Float64Array(n * (m + free.cols)) };
  top.data.set(basis.data);
  top.data.set(free.data, n * m);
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

/** The fit with the penalty ½·a'D⁻¹a, given ΦD. Its Gram matrix is ΦDΦ', and a = DΦ'α. */
function weightedRidge(setting: Setting, weighted: DenseMatrix, tau: number, cost: number, last?: Curve): Curve {
  const { basis, y, weights, plan } = setting;
  const panels = new PanelMatrix(weighted);
  const points = transpose(basis);
  const diagonal = new Float64Array(y.length);
  for (let k = 0; k < basis.data.length; k++) diagonal[k % y.length] += basis.data[k] * weighted.data[k];
  const cache = new RowCache({ diagonal, row: (i) => panels.multiply(column(points, i)) }, 1, plan.cacheSize);
  try {
    const dual = new BoxDual(cache, y, weights, identity(1));
    dual.pose([tau], cost);
    last?.dual.forEach((value, i) =>
      dual.move(i, 0, Math.min(dual.upper[0][i], Math.max(dual.lower[0][i], value / cost))),
    );
    const [curve] = solveDual(dual, { ...plan, tolerance: undefined, maxIterations: undefined });
    return { ...curve, coefficients: panels.multiplyTransposed(curve.dual) };
  } finally {
    cache.release();
    panels.release();
  }
}

/** C·loss + Σ log(1 + aⱼ²/scale²), by ridge fits. */
function studentFit(setting: Setting, tau: number, cost: number): Promise<Curve> {
  const { basis } = setting;
  const nu = (setting.plan.penaltyScale ?? PENALTY_SCALE) ** 2;
  return majorise(setting, (last) => {
    const data = basis.data.map(
      (value, k) => (value * (nu + (last?.coefficients[Math.floor(k / basis.rows)] ?? 1) ** 2)) / 2,
    );
    const curve = weightedRidge(setting, { ...basis, data }, tau, cost, last);
    const penalty = sum(curve.coefficients.map((value) => Math.log1p(value ** 2 / nu)));
    return { ...curve, objective: cost * lossOf(setting, curve.fitted, tau) + penalty };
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
      if (plan.penalty === 'multi-task') return multiTaskFit(sample, basis, plan, { tau, cost, ...services });
      const curves: Curve[] = [];
      for (const level of tau) curves.push(await (lasso?.fit(level, cost) ?? studentFit(setting, level, cost)));
      return curves;
    },
    close: () => lasso?.close(),
  };
}
