// What follows from a weighted cross-product X'WX. A root of a covariance is an L whose LL' is that covariance.
import { rowSquares } from './algebra';
import { Cholesky } from './cholesky';
import { column, takeColumns, transpose, type DenseMatrix } from './matrix';
import { gram, product } from './products';
import { allFinite, range } from './summaries';
import { times } from './vectors';

/** The lower triangular L whose LL' is a covariance. The tolerance is that of `Cholesky`. */
export function choleskyRoot(covariance: DenseMatrix, tolerance?: number): DenseMatrix {
  return transpose(new Cholesky(covariance, tolerance).upper);
}

/** A root without the columns of zeros that a singular covariance leaves. */
export function rootOf(covariance: DenseMatrix): DenseMatrix {
  const lower = choleskyRoot(covariance);
  const used = range(lower.cols).filter((j) => column(lower, j)[j] !== 0);
  return takeColumns(lower, used);
}

/** H⁻¹ for H = X'·diag(curvature)·X, or nothing if H is singular. */
export function inverseCurvature(x: DenseMatrix, curvature: Float64Array): DenseMatrix | undefined {
  if (x.cols === 0 || x.rows <= x.cols || !allFinite(curvature)) return undefined;
  const factor = new Cholesky(gram(x, curvature));
  return factor.rank < x.cols ? undefined : factor.inverse();
}

/** hᵢ = wᵢ·xᵢ'(X'WX)⁻¹xᵢ, unless the columns are collinear. */
export function leveragesOf(x: DenseMatrix, weights: Float64Array): Float64Array | undefined {
  const inverse = inverseCurvature(x, weights);
  return inverse && times(rowSquares(product(x, rootOf(inverse))), weights);
}
