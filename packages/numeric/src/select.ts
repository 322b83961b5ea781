/** The k-th smallest value, counted from 0. Reorders `values` so that none before position k is larger, none after smaller. */
export function select(values: Float64Array, k: number): number {
  let low = 0;
  let high = values.length - 1;
  for (let round = 0; low < high; round++) {
    // An unlucky order would make this quadratic; sorting what is left bounds the cost.
    if (round === 96) return values.subarray(low, high + 1).sort()[k - low];
    const [a, b, c] = [values[low], values[k], values[high]];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < k) low = i;
    if (k < i) high = j;
  }
  return values[k];
}

/** The sample quantile definitions of Hyndman and Fan (1996), numbered as in R. */
export type QuantileType = 1 | 2 | 4 | 5 | 6 | 7 | 8 | 9;

/** Where a quantile lies among n sorted values, counted from 0. */
function quantilePosition(n: number, level: number, type: QuantileType): number {
  const whole = Math.round(n * level);
  const count = Math.abs(n * level - whole) < 4 * Number.EPSILON * n ? whole : n * level;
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
  const copy = Float64Array.from(values);
  const position = quantilePosition(copy.length, level, type);
  const below = Math.floor(position);
  const low = select(copy, below);
  return position === below ? low : low + (position - below) * (select(copy.subarray(below + 1), 0) - low);
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The indices that sort `values` upwards; ties keep their order. */
export function sortOrder(values: ArrayLike<number>): Int32Array {
  const order = new Int32Array(values.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  return order.sort((i, j) => values[i] - values[j] || i - j);
}
