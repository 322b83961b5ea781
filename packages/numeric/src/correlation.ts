import { sortOrder } from './select';
import { mean } from './summaries';

/** Pearson's correlation. */
export function correlation(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const centreA = mean(a);
  const centreB = mean(b);
  let ab = 0;
  let aa = 0;
  let bb = 0;
  for (let i = 0; i < a.length; i++) {
    ab += (a[i] - centreA) * (b[i] - centreB);
    aa += (a[i] - centreA) ** 2;
    bb += (b[i] - centreB) ** 2;
  }
  return ab / Math.sqrt(aa) / Math.sqrt(bb);
}

/** Ranks from 1; ties share their mean rank. */
export function midRanks(values: ArrayLike<number>): Float64Array {
  const order = sortOrder(values);
  const ranks = new Float64Array(values.length);
  for (let from = 0, to = 1; from < order.length; from = to++) {
    while (to < order.length && values[order[to]] === values[order[from]]) to++;
    for (let k = from; k < to; k++) ranks[order[k]] = (from + to + 1) / 2;
  }
  return ranks;
}

/** Sorts by merging, and counts the pairs that were out of order. */
function inversions(values: Float64Array, spare: Float64Array, from: number, to: number): number {
  if (to - from < 2) return 0;
  const middle = (from + to) >>> 1;
  let count = inversions(values, spare, from, middle) + inversions(values, spare, middle, to);
  for (let k = from; k < middle; k++) spare[k] = values[k];
  for (let i = from, j = middle, k = from; i < middle; k++) {
    if (j < to && values[j] < spare[i]) {
      values[k] = values[j++];
      count += middle - i;
    } else values[k] = spare[i++];
  }
  return count;
}

function tiedPairs(sorted: Float64Array): number {
  let pairs = 0;
  for (let i = 1, run = 0; i < sorted.length; i++) pairs += run = sorted[i] === sorted[i - 1] ? run + 1 : 0;
  return pairs;
}

/** Kendall's tau-b in O(n log n) (Knight 1966). */
export function kendall(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const n = a.length;
  const order = sortOrder(a);
  const second = new Float64Array(n).map((_, k) => b[order[k]]);
  let tiedA = 0;
  let tiedBoth = 0;
  for (let from = 0, to = 1; from < n; from = to++) {
    while (to < n && a[order[to]] === a[order[from]]) to++;
    if (to - from === 1) continue;
    tiedA += ((to - from) * (to - from - 1)) / 2;
    tiedBoth += tiedPairs(second.subarray(from, to).sort());
  }
  const discordant = inversions(second, new Float64Array(n), 0, n);
  const pairs = (n * (n - 1)) / 2;
  const tiedB = tiedPairs(second);
  return (pairs - tiedA - tiedB + tiedBoth - 2 * discordant) / Math.sqrt((pairs - tiedA) * (pairs - tiedB));
}
