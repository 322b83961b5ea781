import { countUpTo, partialSort, sortedQuantile, sortOrder } from './select';

/** Running sums of weights that differ by less than this share are taken as equal. */
const ROUNDING = 1e-12;

/**
 * For each level, the least value at which the running share of the weight reaches it.
 * @param ties a level that is met exactly gives that value, the next (`'upper'`), or their `'average'` as a median does
 */
export function weightedQuantiles(
  values: Float64Array,
  weights: Float64Array,
  levels: readonly number[],
  ties: 'lower' | 'upper' | 'average' = 'lower',
): Float64Array {
  const order = sortOrder(values);
  const running = new Float64Array(order.length);
  let total = 0;
  for (let k = 0; k < order.length; k++) {
    total += weights[order[k]];
    running[k] = total;
  }
  const firstPast = (weight: number): number => values[order[Math.min(order.length - 1, countUpTo(running, weight))]];
  return Float64Array.from(levels, (level) => {
    const lower = firstPast(level * total * (1 - ROUNDING));
    if (ties === 'lower') return lower;
    const upper = firstPast(level * total * (1 + ROUNDING));
    return ties === 'upper' ? upper : (lower + upper) / 2;
  });
}

/**
 * The least of the first `count` values at which the running weight reaches `target`, or the greatest if none does.
 * It reorders both arrays, and takes linear time.
 */
export function weightedSelect(values: Float64Array, weights: Float64Array, count: number, target: number): number {
  let low = 0;
  let high = count;
  let need = target;
  for (;;) {
    const pivot = middleOfThree(values[low], values[(low + high) >> 1], values[high - 1]);
    // Values under the pivot gather in [low, less), and those over it in [more, high).
    let less = low;
    let more = high;
    let weightBelow = 0;
    let weightEqual = 0;
    for (let i = low; i < more;) {
      const value = values[i];
      const weight = weights[i];
      let to = i;
      if (value > pivot) to = --more;
      else if (value < pivot) to = less++;
      values[i] = values[to];
      weights[i] = weights[to];
      values[to] = value;
      weights[to] = weight;
      if (value > pivot) continue;
      if (value < pivot) weightBelow += weight;
      else weightEqual += weight;
      i++;
    }
    if (need <= weightBelow && less > low) high = less;
    else if (need <= weightBelow + weightEqual || more === high) return pivot;
    else {
      low = more;
      need = need - weightBelow - weightEqual;
    }
  }
}

function middleOfThree(a: number, b: number, c: number): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

/** Some sample quantiles of R's default type, without a full sort. `values` is left as it is, and must hold no NaN. */
export function quantiles(values: Float64Array, levels: readonly number[]): number[] {
  const copy = values.slice();
  // Rounding may put a position on either side of a whole number.
  const positions = levels.flatMap((level) => [-1, 1].map((side) => Math.round(level * (copy.length - 1)) + side));
  partialSort(copy, positions);
  return levels.map((level) => sortedQuantile(copy, level));
}

/**
 * The quantile of ascending values that have the probability `below` up to each, or the last if they never reach the level.
 * @param ties a level that is met exactly gives that value, or the next (`'upper'`)
 */
export function tabulatedQuantile(
  values: Float64Array,
  below: Float64Array,
  level: number,
  ties: 'lower' | 'upper' = 'upper',
): number {
  const passed = countUpTo(below, ties === 'lower' ? level * (1 - Number.EPSILON) : level);
  return values[Math.min(values.length - 1, passed)];
}
