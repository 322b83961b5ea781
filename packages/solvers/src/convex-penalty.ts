import { gather } from '@tauline/numeric';

/** A convex function of some coefficients. */
export interface PenaltyGroup {
  readonly columns: readonly number[];
  value(values: Float64Array): number;
  /** Overwrites `values` with the proximal map of `step` times the function. */
  shrink(values: Float64Array, step: number): void;
  /** The Jacobian of that map at `values`, which must be diag(diagonal) + factor·vector·vector'. */
  derivative(values: Float64Array, step: number): { diagonal: Float64Array; factor: number; vector: Float64Array };
}

/** Σ l1ⱼ|βⱼ| + Σ l2ⱼβⱼ²/2 − tilt'β + the groups. Groups are disjoint, and `l2` is constant within each. */
export interface ConvexPenalty {
  /** Infinity holds a coefficient at zero. */
  readonly l1: Float64Array;
  readonly l2?: Float64Array;
  readonly tilt?: Float64Array;
  readonly groups?: readonly PenaltyGroup[];
}

export function penaltyValue({ l1, l2, tilt, groups = [] }: ConvexPenalty, beta: Float64Array): number {
  let total = 0;
  for (let j = 0; j < beta.length; j++) {
    const b = beta[j];
    if (b !== 0) total += l1[j] * Math.abs(b) + (l2 ? (l2[j] * b * b) / 2 : 0) - (tilt ? tilt[j] * b : 0);
  }
  for (const group of groups) total += group.value(gather(beta, group.columns));
  return total;
}

/** The minimiser over z of step·penalty(z) + ‖z − point‖²/2. */
export function shrink(
  { l1, l2, tilt, groups = [] }: ConvexPenalty,
  point: Float64Array,
  step: number,
  out: Float64Array = new Float64Array(point.length),
): Float64Array {
  for (let j = 0; j < point.length; j++) {
    const value = tilt ? point[j] + step * tilt[j] : point[j];
    const size = Math.abs(value) - step * l1[j];
    out[j] = size > 0 ? (value < 0 ? -size : size) / (l2 ? 1 + step * l2[j] : 1) : 0;
  }
  for (const group of groups) {
    const values = gather(out, group.columns);
    group.shrink(values, l2 ? step / (1 + step * l2[group.columns[0]]) : step);
    group.columns.forEach((j, k) => (out[j] = values[k] || 0));
  }
  return out;
}
