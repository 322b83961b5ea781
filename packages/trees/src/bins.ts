// Trees split numbers only at cuts that are chosen once, about evenly among the training rows.
import { BINS } from './kernels/kernels';

/** Cuts are chosen from at most this many values. */
const MOST_VALUES = 50_000;
/** A cut may lie this share of its gap away from the middle, to be written with fewer digits. */
const LEEWAY = 0.05;

/** A number of few digits about midway between two, at least the first and under the second. */
function cutBetween(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  const gap = high - low;
  const fewest = Math.floor(Math.log10(Math.abs(middle) / gap));
  for (let digits = Math.max(1, fewest); digits < 16; digits++) {
    const cut = Number(middle.toPrecision(digits));
    if (Math.abs(cut - middle) <= LEEWAY * gap && cut >= low && cut < high) return cut;
  }
  return middle < high ? middle : low;
}

/** Evenly spaced values in the order of `rows`, without the missing ones, ascending. */
function sortedSample(values: Float64Array, rows: Int32Array): Float64Array {
  const count = Math.min(rows.length, MOST_VALUES);
  const sample = new Float64Array(count);
  let length = 0;
  for (let i = 0; i < count; i++) {
    const value = values[rows[Math.floor((i * rows.length) / count)]];
    if (!Number.isNaN(value)) sample[length++] = value;
  }
  return sample.subarray(0, length).sort();
}

/** The ascending cuts of a covariate. While there are bins enough, each value has its own. */
export function chooseCuts(values: Float64Array, rows: Int32Array): Float64Array {
  const sorted = sortedSample(values, rows);
  let gapsLeft = 0;
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) gapsLeft++;
  const cuts: number[] = [];
  let start = 0;
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i] === sorted[i - 1]) continue;
    const binsLeft = BINS - 1 - cuts.length;
    const share = Math.ceil((sorted.length - start) / binsLeft);
    // A value that would fill a bin by itself starts a new one.
    const isDue = gapsLeft < binsLeft || i - start >= share || sorted[i + share - 1] === sorted[i];
    gapsLeft--;
    if (!isDue || binsLeft === 1) continue;
    cuts.push(cutBetween(sorted[i - 1], sorted[i]));
    start = i;
  }
  return Float64Array.from(cuts);
}

/** The greatest value that goes left when the bins up to `cut` do. With all of them, only missing values go right. */
export function thresholdAt(cuts: Float64Array, cut: number): number {
  return cut > cuts.length ? Infinity : cuts[cut - 1];
}
