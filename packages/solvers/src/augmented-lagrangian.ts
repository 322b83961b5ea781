import {
  Cholesky,
  dot,
  gather,
  gram,
  maxAbs,
  multiply,
  multiplyTransposed,
  sum,
  takeRows,
  type DenseMatrix,
} from '@tauline/numeric';
import { penaltyValue, shrink, type ConvexPenalty } from './convex-penalty';
import { rowsWhere } from './programme';
import { solveRidge } from './ridge-system';

/** Σ wᵢ·ρ_τᵢ(yᵢ − xᵢ'β) + β'Qβ/2, with positive weights. */
export interface PenalizedCheckLoss {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly rowTau: Float64Array;
  readonly weights: Float64Array;
  readonly quadratic?: DenseMatrix;
}

/** The pull of the subproblem on β itself, which keeps its Hessian definite. */
const ANCHOR = 1e-8;

/** Solves with X'WX + I − J + extra, where J is the Jacobian of the proximal map at `point`. */
function newtonStep(
  x: DenseMatrix,
  weights: Float64Array,
  penalty: ConvexPenalty,
  point: Float64Array,
  step: number,
  right: Float64Array,
  quadratic?: DenseMatrix,
): Float64Array {
  const { l2, groups = [] } = penalty;
  const inner = shrink({ ...penalty, groups: [] }, point, step);
  const slope = inner.map((value, j) => (value !== 0 || penalty.l1[j] === 0 ? 1 / (1 + step * (l2?.[j] ?? 0)) : 0));
  if (groups.length === 0 && !quadratic)
    return solveRidge(
      x,
      weights,
      slope.map((value) => 1 - value + ANCHOR),
      right,
    );
  const p = x.cols;
  const hessian = x.rows > 0 ? gram(x, weights) : { rows: p, cols: p, data: new Float64Array(p * p) };
  quadratic?.data.forEach((value, k) => (hessian.data[k] += step * value));
  for (let j = 0; j < p; j++) hessian.data[j * p + j] += 1 - slope[j] + ANCHOR;
  for (const { columns, derivative } of groups) {
    const { diagonal, factor, vector } = derivative(
      gather(inner, columns),
      step / (1 + step * (l2?.[columns[0]] ?? 0)),
    );
    columns.forEach((j, k) => {
      hessian.data[j * p + j] += slope[j] * (1 - diagonal[k]);
      columns.forEach((l, m) => (hessian.data[j * p + l] -= slope[j] * factor * vector[k] * vector[m]));
    });
  }
  return new Cholesky(hessian, 1e-15).solve(right);
}

/** The step, up to 1, at which an increasing slope that starts at `first` < 0 is near zero (the Illinois method). */
function searchLine(first: number, slopeAt: (step: number) => number): number {
  let low = 0;
  let high = 1;
  let below = first;
  let above = slopeAt(1);
  let side = 0;
  if (above <= -1e-3 * first) return 1;
  for (let k = 0; k < 60; k++) {
    const step = low + ((high - low) * below) / (below - above);
    const slope = slopeAt(step);
    if (Math.abs(slope) <= -0.02 * first) return step;
    if (slope < 0) {
      low = step;
      below = slope;
      above = side < 0 ? above / 2 : above;
      side = -1;
    } else {
      high = step;
      above = slope;
      below = side > 0 ? below / 2 : below;
      side = 1;
    }
  }
  return low;
}

/**
 * The exact minimiser of a check loss plus a convex penalty, by the method of multipliers on r = y − Xβ and z = β with
 * semismooth Newton steps (Li, Sun and Toh 2018). `beta` and `dual` are the start and get the result, which is z and so
 * has true zeros. Returns whether the duality gap and the dual residual came within `tolerance`.
 */
export function augmentedLagrangian(
  { x, y, rowTau, weights, quadratic }: PenalizedCheckLoss,
  penalty: ConvexPenalty,
  beta: Float64Array,
  dual: Float64Array,
  { tolerance = 1e-10, maxIterations = 3000 }: { readonly tolerance?: number; readonly maxIterations?: number } = {},
): boolean {
  const { rows, cols } = x;
  const residualsAt = (b: Float64Array): Float64Array => multiply(x, b).map((value, i) => y[i] - value);
  const bend = (b: Float64Array): Float64Array => (quadratic ? multiply(quadratic, b) : new Float64Array(cols));
  const spread = dot(weights, y.map(Math.abs)) / sum(weights) || 1;
  const unit = Math.max(1, Math.sqrt(dot(x.data, x.data) / (rows * cols)));
  const b = beta.slice();
  const a = dual.slice();
  const u = new Float64Array(cols);
  const z = beta.slice();
  const point = beta.slice();
  const multiplier = multiplyTransposed(x, dual);
  let residuals = residualsAt(b);
  for (
    let sigma = 10 / spread, steps = 0, gap = 1e-2;
    steps < maxIterations;
    sigma = Math.min(4 * sigma, 1e5 / spread)
  ) {
    const anchor = b.slice();
    /** Sets the multipliers that belong to b + t·direction. */
    const move = (t: number, direction: Float64Array, rates: Float64Array): void => {
      for (let i = 0; i < rows; i++) {
        const upper = weights[i] * rowTau[i];
        a[i] = Math.min(
          upper,
          Math.max(upper - weights[i], dual[i] + sigma * weights[i] * (residuals[i] - t * rates[i])),
        );
      }
      for (let j = 0; j < cols; j++) point[j] = b[j] + t * direction[j] + multiplier[j] / sigma;
      shrink(penalty, point, 1 / sigma, z);
      for (let j = 0; j < cols; j++) u[j] = sigma * (point[j] - z[j] + ANCHOR * (b[j] + t * direction[j] - anchor[j]));
    };
    for (let inner = 0; ; inner++) {
      move(0, b, residuals);
      const bent = bend(b);
      const descent = multiplyTransposed(x, a).map((value, j) => value - u[j] - bent[j]);
      if (inner >= 60 || maxAbs(descent) <= unit * Math.max(0.5 * tolerance, Math.min(1e-4, 0.01 * gap))) break;
      steps++;
      const inside = rowsWhere(
        rows,
        (i) => a[i] < weights[i] * rowTau[i] && a[i] > weights[i] * rowTau[i] - weights[i],
      );
      const curvature = Float64Array.from(inside, (i) => weights[i]);
      const direction = newtonStep(
        takeRows(x, inside),
        curvature,
        penalty,
        point,
        1 / sigma,
        descent.map((value) => value / sigma),
        quadratic,
      );
      const rates = multiply(x, direction);
      const offset = dot(bent, direction);
      const curve = dot(bend(direction), direction);
      const t = searchLine(-dot(descent, direction), (step) => {
        move(step, direction, rates);
        return dot(u, direction) - dot(a, rates) + offset + step * curve;
      });
      if (!(t > 0)) inner = 60;
      else {
        for (let j = 0; j < cols; j++) b[j] += t * direction[j];
        for (let i = 0; i < rows; i++) residuals[i] -= t * rates[i];
      }
    }
    steps++;
    dual.set(a);
    beta.set(z);
    for (let j = 0; j < cols; j++) multiplier[j] = sigma * (point[j] - z[j]);
    residuals = residualsAt(b);
    const left = residualsAt(z);
    const bent = bend(z);
    const loss = left.reduce((total, r, i) => total + weights[i] * r * (r < 0 ? rowTau[i] - 1 : rowTau[i]), 0);
    const imbalance = maxAbs(multiplyTransposed(x, a).map((value, j) => value - multiplier[j] - bent[j]));
    gap = Math.max((loss - dot(a, left)) / Math.max(loss + penaltyValue(penalty, z), 1e-2 * spread), imbalance / unit);
    if (gap <= tolerance) return true;
  }
  return false;
}
