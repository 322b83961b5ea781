import { invertUpper } from './cholesky';
import { column, takeColumns, zeros, type DenseMatrix } from './matrix';
import { dot, multiply } from './products';
import { columnBasis, type ColumnBasis } from './qr';

export interface QrRegression {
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
 * Every column in the coordinates of the orthonormal basis: a small matrix with the same cross-products.
 * @param rows more than the rank, to pad it with zeros
 */
export function basisCoordinates({ kept, dependent, upper }: ColumnBasis, rows = kept.length): DenseMatrix {
  const coordinates = zeros(rows, kept.length + dependent.length);
  kept.forEach((j, k) => column(coordinates, j).set(column(upper, k)));
  for (const { column: j, combination } of dependent) {
    const onKept = kept.map((k) => combination[k]);
    column(coordinates, j).set(multiply(upper, onKept));
  }
  return coordinates;
}

/** The columns that earlier ones leave longer than their floors, and the R of their QR factorisation. */
function independentColumns(x: DenseMatrix, floors: ArrayLike<number>): { kept: number[]; upper: DenseMatrix } {
  let kept = Array.from({ length: x.cols }, (_, j) => j);
  let upper = zeros(0, 0);
  for (let short = 0; short >= 0 && kept.length > 0;) {
    const basis = columnBasis(takeColumns(x, kept));
    short = basis.kept.findIndex((k, at) => Math.abs(column(basis.upper, at)[at]) <= floors[kept[k]]);
    const lost = short >= 0 ? [basis.kept[short]] : basis.dependent.map((each) => each.column);
    kept = kept.filter((_, k) => !lost.includes(k));
    upper = basis.upper;
  }
  return { kept, upper };
}

/**
 * Regresses the last column on the others, which may be dependent.
 * @param floors a regressor counts as spanned when the earlier ones leave it no longer than this
 */
export function qrRegression(columns: DenseMatrix, floors: ArrayLike<number> = []): QrRegression {
  const p = columns.cols - 1;
  const small = basisCoordinates(columnBasis(columns), p + 1);
  const x = { rows: p + 1, cols: p, data: small.data.subarray(0, (p + 1) * p) };
  const { kept, upper } = independentColumns(x, floors);
  const inverse = invertUpper(upper);
  const factor = zeros(p, kept.length);
  kept.forEach((_, k) => kept.forEach((j, at) => (factor.data[k * p + j] = column(inverse, k)[at])));
  // Each direction is taken off the response in turn, so that a large mean does not swamp the later ones.
  const residuals = column(small, p).slice();
  const explained = Float64Array.from(kept, (_, k) => {
    const direction = multiply(x, column(factor, k));
    const length = dot(direction, residuals);
    direction.forEach((value, i) => (residuals[i] -= length * value));
    return length;
  });
  return { kept, factor, estimates: multiply(factor, explained), squares: dot(residuals, residuals), explained };
}
