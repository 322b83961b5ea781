import type { Kernels } from './kernels/kernels';
import { scalarKernels } from './kernels/scalar';
import { SHORT_VECTOR } from './tally';
import { withWorkspace } from './workspace';

/** A longer vector is not copied for the kernels: the engine has compiled the plain loop before it is half done. */
const LONG_VECTOR = 2 ** 18;

function quickselect(values: Float64Array, k: number, { partition }: Kernels): number {
  let low = 0;
  let high = values.length - 1;
  for (let round = 0; low < high; round++) {
    // An unlucky order would make this quadratic; sorting what is left bounds the cost.
    if (round === 96) return values.subarray(low, high + 1).sort()[k - low];
    const a = values[low];
    const b = values[(low + high) >>> 1];
    const c = values[high];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
    let end = partition(values, low, high, pivot);
    if (k < end) high = end - 1;
    else if (end > low) low = end;
    else {
      // The pivot is the least value, so its ties go first.
      for (let j = low; j <= high; j++) {
        if (values[j] !== pivot) continue;
        values[j] = values[end];
        values[end++] = pivot;
      }
      if (k < end) break;
      low = end;
    }
  }
  return values[k];
}

/** Runs work that reorders some values, within reach of the quickest kernels for them. */
function reorder<Result>(values: Float64Array, work: (values: Float64Array, kernels: Kernels) => Result): Result {
  if (values.length <= SHORT_VECTOR) return work(values, scalarKernels);
  const isLong = values.length > LONG_VECTOR;
  return withWorkspace(isLong ? 0 : values.length, (space, kernels) => {
    if (space.reaches(values)) return work(values, kernels);
    if (isLong) return work(values, scalarKernels);
    const copy = space.copy(values);
    const result = work(copy, kernels);
    values.set(copy);
    return result;
  });
}

/** The k-th smallest value, counted from 0. Reorders `values` so that none before position k is larger, none after smaller. */
export function select(values: Float64Array, k: number): number {
  return reorder(values, (own, kernels) => quickselect(own, k, kernels));
}

/** The sample quantile definitions of Hyndman and Fan (1996), numbered as in R. */
export type QuantileType = 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;

/** Where a quantile lies among n sorted values, counted from 0. */
function quantilePosition(n: number, level: number, type: QuantileType): number {
  const whole = Math.round(n * level);
  const count = Math.abs(n * level - whole) < 4 * Number.EPSILON * n ? whole : n * level;
  if (type === 3) {
    const half = Math.abs(count - Math.floor(count) - 0.5) < 4 * Number.EPSILON * n;
    return Math.max(1, half ? 2 * Math.round(count / 2) : whole) - 1;
  }
  const position =
    type <= 2
      ? Math.ceil(count) + (type === 2 && count === whole ? 0.5 : 0)
      : count + [0, 0.5, level, 1 - level, (level + 1) / 3, level / 4 + 3 / 8][type - 4];
  return Math.min(n, Math.max(1, position)) - 1;
}

export function sortedQuantile(sorted: ArrayLike<number>, level: number, type: QuantileType = 7): number {
  const position = quantilePosition(sorted.length, level, type);
  const below = Math.floor(position);
  return position === below ? sorted[below] : sorted[below] + (position - below) * (sorted[below + 1] - sorted[below]);
}

/** A sample quantile, in linear time. `values` is left as it is, and must hold no NaN. */
export function quantile(values: ArrayLike<number>, level: number, type: QuantileType = 7): number {
  const copy = new Float64Array(values);
  const position = quantilePosition(copy.length, level, type);
  const below = Math.floor(position);
  const low = select(copy, below);
  return position === below ? low : low + (position - below) * (select(copy.subarray(below + 1), 0) - low);
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** Reorders `values` so that each of some positions, and the one after it, holds the value that sorting would put there. */
export function partialSort(values: Float64Array, positions: readonly number[]): void {
  const wanted = [...new Set(positions.flatMap((k) => [k, k + 1]))]
    .filter((k) => k >= 0 && k < values.length)
    .sort((a, b) => a - b);
  const place = (low: number, high: number, among: number[]): void => {
    if (among.length === 0) return;
    const k = among.reduce((held, next) =>
      Math.abs(2 * next - low - high) < Math.abs(2 * held - low - high) ? next : held,
    );
    select(values.subarray(low, high), k - low);
    place(
      low,
      k,
      among.filter((other) => other < k),
    );
    place(
      k + 1,
      high,
      among.filter((other) => other > k),
    );
  };
  place(0, values.length, wanted);
}

/** The indices that sort `values` upwards; ties keep their order. */
export function sortOrder(values: ArrayLike<number>): Int32Array {
  const { length } = values;
  let order = new Int32Array(length);
  for (let i = 0; i < length; i++) order[i] = i;
  const compare = (i: number, j: number): number => values[i] - values[j] || i - j;
  if (length < 2000) return order.sort(compare);
  // A radix sort on the values in single precision leaves only short runs to be compared.
  const rounded = new Float32Array(length);
  const centre = Number.isFinite(values[length >> 1]) ? values[length >> 1] : 0;
  for (let i = 0; i < length; i++) rounded[i] = Math.fround(values[i] - centre) + 0;
  let keys = new Int32Array(rounded.buffer);
  let spareKeys = new Int32Array(length);
  let spare = new Int32Array(length);
  for (let i = 0; i < length; i++) keys[i] ^= (keys[i] >> 31) | -0x80000000;
  for (let shift = 0; shift < 32; shift += 11) {
    const starts = new Int32Array(2049);
    for (let i = 0; i < length; i++) starts[((keys[i] >>> shift) & 2047) + 1]++;
    for (let digit = 0; digit < 2048; digit++) starts[digit + 1] += starts[digit];
    for (let i = 0; i < length; i++) {
      const to = starts[(keys[i] >>> shift) & 2047]++;
      spareKeys[to] = keys[i];
      spare[to] = order[i];
    }
    [keys, spareKeys, order, spare] = [spareKeys, keys, spare, order];
  }
  for (let start = 0, end = 1; start < length; start = end++) {
    let sorted = true;
    for (; end < length && keys[end] === keys[start]; end++) sorted &&= values[order[end - 1]] <= values[order[end]];
    if (!sorted) order.subarray(start, end).sort(compare);
  }
  return order;
}

/** How many of some ascending values are at most `limit`. */
export function countUpTo(ascending: ArrayLike<number>, limit: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] > limit) high = middle;
    else low = middle + 1;
  }
  return low;
}
