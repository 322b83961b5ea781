import {
  column,
  columnBasis,
  dot,
  fromColumns,
  invertUpper,
  multiply,
  takeColumns,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';

export interface LeastSquares {
  /** The regressors that the earlier ones do not span. The others have an estimate of 0 and a row of zeros in `factor`. */
  readonly kept: readonly number[];
  readonly estimates: Float64Array;
  /** An F for which XF is orthonormal, so that FF' = (X'X)⁻¹. */
  readonly factor: DenseMatrix;
  /** The sums of squares of the residuals, and of the response along each column of XF. */
  readonly squares: number;
  readonly explained: Float64Array;
}

/**
 * Regresses the last column on the others, by QR.
 * @param floors a regressor counts as spanned when the earlier ones leave it no longer than this
 */
export function leastSquares(columns: DenseMatrix, floors: ArrayLike<number> = []): LeastSquares {
  const p = columns.cols - 1;
  // A small matrix with the same cross-products stands in for the rows from here on.
  const whole = columnBasis(columns);
  const small = zeros(p + 1, p + 1);
  whole.kept.forEach((j, k) => column(small, j).set(column(whole.upper, k)));
  for (const { column: j, combination } of whole.dependent)
    column(small, j).set(
      multiply(
        whole.upper,
        whole.kept.map((k) => combination[k]),
      ),
    );
  let kept = Array.from({ length: p }, (_, j) => j);
  let upper = zeros(0, 0);
  for (let short = 0; short >= 0 && kept.length > 0;) {
    const basis = columnBasis(takeColumns(small, kept));
    short = basis.kept.findIndex((k, at) => Math.abs(column(basis.upper, at)[at]) <= floors[kept[k]]);
    const lost = short >= 0 ? [basis.kept[short]] : basis.dependent.map((each) => each.column);
    kept = kept.filter((_, k) => !lost.includes(k));
    upper = basis.upper;
  }
  const inverse = invertUpper(upper);
  const factor = zeros(p, kept.length);
  kept.forEach((_, k) => kept.forEach((j, at) => (factor.data[k * p + j] = column(inverse, k)[at])));
  const x = fromColumns(
    p + 1,
    Array.from({ length: p }, (_, j) => column(small, j)),
  );
  const y = column(small, p);
  // Each direction is taken off the response in turn, so that a large mean does not swamp the later ones.
  const residuals = y.slice();
  const explained = Float64Array.from(kept, (_, k) => {
    const direction = multiply(x, column(factor, k));
    const length = dot(direction, residuals);
    direction.forEach((value, i) => (residuals[i] -= length * value));
    return length;
  });
  return { kept, factor, estimates: multiply(factor, explained), squares: dot(residuals, residuals), explained };
}
