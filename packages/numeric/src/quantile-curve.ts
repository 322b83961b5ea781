// Quantile functions that are known at some points: their values, inverses and rearrangements.
import { countUpTo, sortOrder } from './select';
import { distinct } from './vectors';

/** A quantile function, straight between its points. Neither the levels nor the values ever fall. */
export interface Curve {
  readonly levels: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

/** How many of some ascending numbers lie below x. */
function countBelow(sorted: ArrayLike<number>, x: number): number {
  let count = countUpTo(sorted, x);
  while (sorted[count - 1] === x) count--;
  return count;
}

export function quantileAt({ levels, values }: Curve, tau: number): number {
  const k = countBelow(levels, tau);
  if (k === 0 || k === levels.length) return values[Math.max(0, k - 1)];
  return Math.min(
    values[k],
    values[k - 1] + ((tau - levels[k - 1]) / (levels[k] - levels[k - 1])) * (values[k] - values[k - 1]),
  );
}

/** The mass beyond each end of the curve is taken to lie at that end. */
export function distributionAt({ levels, values }: Curve, y: number): { cdf: number; density: number } {
  const k = countUpTo(values, y);
  if (k === 0 || k === values.length) return { cdf: Math.min(1, k), density: 0 };
  const density = (levels[k] - levels[k - 1]) / (values[k] - values[k - 1]);
  return { cdf: Math.min(1, Math.max(0, levels[k - 1] + density * (y - values[k - 1]))), density };
}

/** The curve through one row's quantiles. Tied quantiles are merged at their middle level, so that no density is infinite. */
export function throughQuantiles(tau: readonly number[], quantiles: readonly Float64Array[], row: number): Curve {
  const sorted = Float64Array.from(quantiles, (values) => values[row]).sort();
  const tie = 1e-10 * (sorted[sorted.length - 1] - sorted[0]);
  const levels: number[] = [];
  const values: number[] = [];
  for (let first = 0, k = 0; k < tau.length; k++) {
    if (sorted[k + 1] - sorted[k] <= tie) continue;
    levels.push((tau[first] + tau[k]) / 2);
    values.push(sorted[k]);
    first = k + 1;
  }
  return { levels, values };
}

/**
 * The increasing rearrangement (Chernozhukov, Fernández-Val and Galichon 2010) of a step function that holds each
 * value half-way to the neighbouring levels. The outer cells are symmetric, so that on an even grid this sorts.
 */
export function rearrangeSteps(tau: readonly number[], values: ArrayLike<number>): Curve {
  const last = tau.length - 1;
  if (last === 0) return { levels: tau, values };
  const edge = (k: number): number =>
    ((tau[k - 1] ?? 2 * tau[0] - tau[1]) + (tau[k] ?? 2 * tau[last] - tau[last - 1])) / 2;
  return rearrangeCells([...tau.map((_, k) => edge(k)), edge(last + 1)], values);
}

/** The same for a step function that holds value k from edge k to the next. */
export function rearrangeCells(edges: ArrayLike<number>, values: ArrayLike<number>): Curve {
  const curve = { levels: [] as number[], values: [] as number[] };
  let level = edges[0];
  for (const k of sortOrder(values)) {
    const next = level + (edges[k + 1] - edges[k]);
    curve.levels.push(level, next);
    level = next;
    curve.values.push(values[k], values[k]);
  }
  return curve;
}

/** The increasing rearrangement of a function that is straight between its points. It is exact. */
export function rearrangeLines(tau: ArrayLike<number>, values: Float64Array): Curve {
  if (values.every((value, k) => k === 0 || value >= values[k - 1])) return { levels: tau, values };
  const breaks = distinct(values);
  // The length of τ over which the function is at each break, then between it and the next.
  const lengths = new Float64Array(2 * breaks.length);
  for (let k = 1; k < values.length; k++) {
    const low = Math.min(values[k - 1], values[k]);
    const high = Math.max(values[k - 1], values[k]);
    let b = countBelow(breaks, low);
    if (low === high) lengths[2 * b] += tau[k] - tau[k - 1];
    for (; breaks[b] < high; b++)
      lengths[2 * b + 1] += ((tau[k] - tau[k - 1]) * (breaks[b + 1] - breaks[b])) / (high - low);
  }
  let level = tau[0];
  return {
    levels: lengths.map((_, k) => (level += lengths[k - 1] ?? 0)),
    values: lengths.map((_, k) => breaks[k >> 1]),
  };
}

/** One array for each level, from one curve for each row. */
export function readCurves(tau: readonly number[], rows: number, curveOf: (row: number) => Curve): Float64Array[] {
  const quantiles = tau.map(() => new Float64Array(rows));
  for (let i = 0; i < rows; i++) {
    const curve = curveOf(i);
    tau.forEach((level, k) => (quantiles[k][i] = quantileAt(curve, level)));
  }
  return quantiles;
}
