// Fast covariance estimation (FACE) for noisy curves on a common grid (Xiao and others 2016). The covariance is
// smoothed in the coordinates of a spline basis, so no matrix has a row and a column for each grid point.
import { Cholesky, column, crossProduct, dot, gram, maxAbs, mean, multiply } from '@tauline/numeric';
import { multiplyTransposed, product, range, rowOf, scaleRows, sum, symmetricEigen } from '@tauline/numeric';
import { takeColumns, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { addToDiagonal, bestShrinkage, columnsOf, difference, mapColumns, plus } from '@tauline/numeric/internal';
import { rowSquares, spectralBasis, splineSmoother, times } from '@tauline/numeric/internal';
import { deviations, keptShares, meanWeights, signOf, type Components, type Keep } from './components';
import { gapFiller, observedPart } from './spline';

export interface NoisyComponents extends Components {
  /** The standard deviation of the noise at each point. */
  readonly noise: number;
}

/** The best linear prediction of a curve from its observed points. Without gaps, it shrinks each projection by d/(d + σ²). */
export function denoise(
  { mean: centre, functions, spreads, noise }: NoisyComponents,
  weights: Float64Array,
  curve: Float64Array,
): Float64Array {
  const seen = weights.map((weight, h) => (Number.isNaN(curve[h]) ? 0 : weight));
  const weighted = seen.map((weight, h) => weight && weight * (curve[h] - centre[h]));
  const projections = multiplyTransposed(functions, weighted);
  const ridge = spreads.map((spread) => (noise / spread) ** 2 / curve.length);
  const lifted = ridge.map((own) => own + 1e-9);
  const scores = seen.includes(0)
    ? new Cholesky(addToDiagonal(gram(functions, seen), lifted)).solve(projections)
    : projections.map((value, k) => value / (1 + ridge[k]));
  return plus(centre, multiply(functions, scores));
}

/**
 * A spline through the means. Where few curves are observed their mean says more of them than of the position, so it is
 * taken as their mean change from the nearest well-observed position.
 */
function smoothMean(curves: DenseMatrix, grid: Float64Array): Float64Array {
  const known = (values: Float64Array): Float64Array => values.filter((value) => !Number.isNaN(value));
  const counts = grid.map((_, h) => known(rowOf(curves, h)).length);
  const enough = 0.8 * maxAbs(counts);
  const anchors = range(grid.length).filter((h) => counts[h] >= enough);
  const means = grid.map((position, h) => {
    const anchor = anchors.reduce((a, b) => (Math.abs(grid[b] - position) < Math.abs(grid[a] - position) ? b : a));
    const own = rowOf(curves, h);
    const other = rowOf(curves, anchor);
    const changes = known(difference(own, other));
    return changes.length > 0 ? mean(known(other)) + mean(changes) : mean(known(own));
  });
  return splineSmoother(grid)(observedPart(means, grid));
}

/** @param curves with NaN in their gaps */
export function faceComponents(
  curves: DenseMatrix,
  grid: Float64Array,
  keep: Keep,
): NoisyComponents & { readonly settled: boolean } {
  const { rows: points, cols: count } = curves;
  const weights = meanWeights(grid);
  const scales = weights.map((weight) => Math.sqrt(points * weight));
  const centre = smoothMean(curves, grid);
  const { scaled: gappy, unit } = deviations(curves, centre);
  const incomplete = range(count).filter((m) => column(gappy, m).some(Number.isNaN));
  const observed = 1 - sum(incomplete.map((m) => column(gappy, m).filter(Number.isNaN).length)) / (points * count);
  const filled = mapColumns(gappy, gapFiller(grid));
  const { observed: basis, onGrid, roughness } = spectralBasis(grid, grid, { penalty: 'differences', scales });

  for (let round = 1, settled = incomplete.length === 0; ; round++) {
    const y = scaleRows(filled, scales);
    const coordinates = crossProduct(basis, y);
    const total = dot(y.data, y.data);
    const squares = rowSquares(coordinates);
    const shrinkage = bestShrinkage(roughness, squares, total, points * observed);
    // The noise is taken from the residuals. What the eigenvalues leave of the total would count shrunken signal too.
    const explained = shrinkage.map((kept) => 1 - (1 - kept) ** 2);
    const residual = total - dot(squares, explained);
    const { values, vectors } = symmetricEigen(gram(transpose(scaleRows(coordinates, shrinkage))));
    const shares = keptShares(values, keep);
    const fit = {
      mean: new Float64Array(points),
      shares,
      functions: mapColumns(product(onGrid, takeColumns(vectors, range(shares.length))), (own) =>
        times(own, signOf(own) * Math.sqrt(points)),
      ),
      spreads: shares.map((_, k) => Math.sqrt(values[k] / (count * points))),
      noise: Math.sqrt(Math.max(0, residual) / (count * Math.max(1, points * observed - sum(explained)))),
    };
    if (settled || round === 100 || shares.length === 0)
      return { ...fit, mean: centre, spreads: times(fit.spreads, unit), noise: fit.noise * unit, settled };
    let change = 0;
    let size = 0;
    const before = columnsOf(gappy);
    const after = columnsOf(filled);
    for (const m of incomplete) {
      denoise(fit, weights, before[m]).forEach((value, h) => {
        if (!Number.isNaN(before[m][h])) return;
        change += (value - after[m][h]) ** 2;
        size += value ** 2;
        after[m][h] = value;
      });
    }
    settled = change <= 0.02 ** 2 * size;
  }
}
