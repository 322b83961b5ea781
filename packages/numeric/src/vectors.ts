import { extent, mean, range, sum } from './summaries';

/** A vector from a function of the position. */
export function filled(length: number, value: (k: number) => number): Float64Array {
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) values[k] = value(k);
  return values;
}

/** `from`, `from` + 1, and so on. */
export function sequence(length: number, from = 0): Int32Array {
  const values = new Int32Array(length);
  for (let k = 0; k < length; k++) values[k] = from + k;
  return values;
}

/** Equally spaced values, with both ends exact. */
export function evenly(from: number, to: number, length: number): Float64Array {
  return filled(length, (k) => (k === length - 1 ? to : from + ((to - from) * k) / (length - 1)));
}

/** From `first` to `ratio` times it, in equal ratios. */
export function logGrid(first: number, ratio: number, length: number): number[] {
  return range(length).map((k) => first * ratio ** (k / Math.max(1, length - 1)));
}

/** The products of elements, or of each element and one number. */
export function times(a: Float64Array, b: Float64Array | number): Float64Array {
  const result = new Float64Array(a.length);
  if (typeof b === 'number') for (let i = 0; i < a.length; i++) result[i] = a[i] * b;
  else for (let i = 0; i < a.length; i++) result[i] = a[i] * b[i];
  return result;
}

export function cumulativeSum(values: Float64Array): Float64Array {
  const totals = values.slice();
  for (let k = 1; k < totals.length; k++) totals[k] += totals[k - 1];
  return totals;
}

/** Some vectors, one after another. */
export function joined(parts: readonly ArrayLike<number>[]): Float64Array {
  const all = new Float64Array(sum(parts.map(({ length }) => length)));
  let start = 0;
  for (const part of parts) {
    all.set(part, start);
    start += part.length;
  }
  return all;
}

/** The different values, in ascending order. */
export function distinct(values: Iterable<number>): Float64Array {
  return Float64Array.from(values)
    .sort()
    .filter((value, i, all) => i === 0 || value !== all[i - 1]);
}

/** The same as a list. */
export function ascending(values: Iterable<number>): number[] {
  return [...distinct(values)];
}

/** The position of the first least value, passing over NaN. It is −1 if there is none. */
export function argMin(values: Float64Array | readonly number[]): number {
  return values.indexOf(extent(values)[0]);
}

/** The position of the first greatest value, likewise. */
export function argMax(values: Float64Array | readonly number[]): number {
  return values.indexOf(extent(values)[1]);
}

/** The positions that sort some rows by their first key, then by their second, and so on. */
export function orderByKeys(keys: readonly ArrayLike<number>[]): number[] {
  return range(keys[0].length).sort((a, b) => {
    for (const key of keys) if (key[a] !== key[b]) return key[a] - key[b];
    return 0;
  });
}

/** The broken line through (x, y), for ascending x, held level beyond its ends. */
export function interpolate(x: ArrayLike<number>, y: ArrayLike<number>, at: Float64Array): Float64Array {
  const last = x.length - 1;
  let k = 0;
  return at.map((point) => {
    if (point <= x[0] || point >= x[last]) return y[point <= x[0] ? 0 : last];
    while (x[k] > point) k--;
    while (x[k + 1] <= point) k++;
    return point === x[k] ? y[k] : y[k] + ((point - x[k]) / (x[k + 1] - x[k])) * (y[k + 1] - y[k]);
  });
}

/** The values less their mean. */
export function centred(values: Float64Array): Float64Array {
  const centre = mean(values);
  return values.map((value) => value - centre);
}
