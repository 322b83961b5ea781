// Functional principal components. Curves are the columns of a matrix. Integrals are means over the domain, so that
// scores have the units of the curves whatever the units of position.
import { column, crossProduct, dot, extent, gram, maxAbs, multiply, product, range, scaleRows } from '@tauline/numeric';
import { sum, symmetricEigen, takeColumns, takeRows, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { cumulativeSum, difference, mapColumns, plus, scaleMatrix, sideBySide, times } from '@tauline/numeric/internal';

export interface Components {
  readonly mean: Float64Array;
  /** Orthonormal under the weights, with the largest excursion of each upwards. */
  readonly functions: DenseMatrix;
  /** The standard deviation of each score. */
  readonly spreads: Float64Array;
  /** Each component's share of the variance of all, kept or not. */
  readonly shares: Float64Array;
}

/** How many components to keep: a number, or else enough to explain a share of the variance. */
export interface Keep {
  readonly components?: number;
  readonly explained: number;
}

export function widthOf(grid: Float64Array): number {
  return grid[grid.length - 1] - grid[0];
}

/** The trapezoid rule's weights, scaled to sum to 1. */
export function meanWeights(grid: Float64Array): Float64Array {
  return grid.map((_, h) => (grid[Math.min(h + 1, grid.length - 1)] - grid[Math.max(h - 1, 0)]) / (2 * widthOf(grid)));
}

export function meanCurve(curves: DenseMatrix): Float64Array {
  return multiply(curves, new Float64Array(curves.cols).fill(1 / curves.cols));
}

/** The curves less a centre, over their largest deviation from it. That unit is 0 if they differ only by rounding. */
export function deviations(curves: DenseMatrix, centre: Float64Array): { scaled: DenseMatrix; unit: number } {
  const { data } = mapColumns(curves, (curve) => difference(curve, centre));
  const most = maxAbs(extent(data));
  const unit = most > 1e-13 * maxAbs(centre) ? most : 0;
  return { scaled: { ...curves, data: times(data, unit && 1 / unit) }, unit };
}

/** Of eigenvalues in falling order. Those that are rounding error are never kept. */
export function keptShares(variances: Float64Array, { components, explained }: Keep): Float64Array {
  const positive = variances.filter((variance) => variance > 1e-12 * variances[0]);
  const shares = times(positive, 1 / sum(positive));
  const enough = cumulativeSum(shares).findIndex((covered) => covered >= explained) + 1;
  return shares.slice(0, components ?? (enough || shares.length));
}

/** 1 or −1, whichever turns the largest excursion upwards. Of equal ones the first counts. */
export function signOf(values: Float64Array): number {
  const most = maxAbs(values);
  return Math.sign(values.find((value) => Math.abs(value) > (1 - 1e-6) * most) ?? 1);
}

/** Of curves without gaps or noise. */
export function plainComponents(curves: DenseMatrix, weights: Float64Array, keep: Keep): Components {
  const mean = meanCurve(curves);
  const { scaled, unit } = deviations(curves, mean);
  const roots = weights.map(Math.sqrt);
  const y = scaleRows(scaled, roots);
  const few = y.cols < y.rows;
  const { values, vectors } = symmetricEigen(gram(few ? y : transpose(y)));
  const shares = keptShares(values, keep);
  const kept = takeColumns(vectors, range(shares.length));
  return {
    mean,
    shares,
    spreads: shares.map((_, k) => unit * Math.sqrt(values[k] / (y.cols - 1))),
    functions: mapColumns(few ? product(y, kept) : kept, (vector) => {
      const values = vector.map((value, h) => value / roots[h]);
      return times(values, signOf(values) / Math.sqrt(dot(vector, vector)));
    }),
  };
}

/** A column of scores for each curve. */
export function scoresOf(
  { mean, functions }: Pick<Components, 'mean' | 'functions'>,
  weights: Float64Array,
  curves: DenseMatrix,
): DenseMatrix {
  return crossProduct(
    scaleRows(functions, weights),
    mapColumns(curves, (curve) => difference(curve, mean)),
  );
}

/** The mean plus `amount` standard deviations of component k. */
export function modeOf({ mean, functions, spreads }: Components, k: number, amount: number): Float64Array {
  return plus(mean, column(functions, k), amount * spreads[k]);
}

/**
 * The joint components of curves that have several parts (Happ and Greven 2018), as one `Components` for each part.
 * A joint score is the sum over the parts of their importance times their own score.
 */
export function jointComponents(
  parts: readonly { readonly curves: DenseMatrix; readonly weights: Float64Array; readonly importance: number }[],
  keep: Keep,
): Components[] {
  const own = parts.map(({ curves, weights }) => plainComponents(curves, weights, { explained: 1 }));
  const scores = parts.map(({ curves, weights, importance }, j) =>
    scaleMatrix(transpose(scoresOf(own[j], weights, curves)), Math.sqrt(importance)),
  );
  const joined = sideBySide(scores);
  const unit = maxAbs(joined.data);
  if (unit === 0) return own;
  const { values, vectors } = symmetricEigen(gram({ ...joined, data: times(joined.data, 1 / unit) }));
  const shares = keptShares(values, keep);
  const kept = mapColumns(takeColumns(vectors, range(shares.length)), (vector) => times(vector, signOf(vector)));
  let start = 0;
  return own.map(({ mean, functions }, j) => {
    const rows = range(functions.cols).map(() => start++);
    return {
      mean,
      shares,
      spreads: shares.map((_, k) => unit * Math.sqrt(values[k] / (joined.rows - 1))),
      functions: scaleMatrix(product(functions, takeRows(kept, rows)), parts[j].importance ** -0.5),
    };
  });
}
