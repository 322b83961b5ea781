/** The share of the weight in each of `count` equal bins of a range, as a density. Values outside count in the total. */
export function histogram(
  values: ArrayLike<number>,
  [from, to]: readonly [number, number],
  count: number,
  weights?: ArrayLike<number>,
): { edges: Float64Array; density: Float64Array } {
  const width = (to - from) / count;
  const sums = new Float64Array(count);
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    const weight = weights ? weights[i] : 1;
    total += weight;
    if (values[i] >= from && values[i] <= to)
      sums[Math.min(count - 1, Math.floor((values[i] - from) / width))] += weight;
  }
  return {
    edges: Float64Array.from({ length: count + 1 }, (_, k) => from + k * width),
    density: sums.map((sum) => sum / total / width),
  };
}

/** A Gaussian kernel density on a grid over a range, from binned values. With `reflect`, no mass falls below the range. */
export function binnedDensity(
  values: ArrayLike<number>,
  [from, to]: readonly [number, number],
  bandwidth: number,
  { weights, reflect = false }: { weights?: ArrayLike<number>; reflect?: boolean } = {},
): { x: Float64Array; y: Float64Array } {
  const { edges, density } = histogram(values, [from - 4 * bandwidth, to + 4 * bandwidth], 600, weights);
  const width = edges[1] - edges[0];
  const spread = Math.max(bandwidth, width);
  const bell = (distance: number): number =>
    (Math.exp(-0.5 * (distance / spread) ** 2) * width) / (spread * Math.sqrt(2 * Math.PI));
  const x = Float64Array.from({ length: 200 }, (_, k) => from + ((to - from) * k) / 199);
  const at = (point: number): number =>
    density.reduce((sum, height, k) => sum + height * bell(point - edges[k] - width / 2), 0);
  return { x, y: x.map((point) => at(point) + (reflect ? at(2 * from - point) : 0)) };
}
