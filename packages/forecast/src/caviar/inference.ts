// The covariance and the in-sample test of Engle and Manganelli (2004). With gradients ∇ of the quantile, A = Σ∇∇',
// and D = Σ∇∇'/(2c) over the residuals that are at most c in size. The covariance is τ(1 − τ)D⁻¹AD⁻¹.
import { Cholesky, crossProduct, dot, fromColumns, gram, multiplyTransposed, product } from '@tauline/numeric';
import { scaleRows, select, takeRows, type DenseMatrix } from '@tauline/numeric';
import { scaleMatrix, sequence, sumOf } from '@tauline/numeric/internal';
import { chiSquareCdf } from '@tauline/numeric/special';
import { laggedViolations, VIOLATION_LAGS } from '@tauline/resample/internal';

/** The paper's numbers of residuals near the fit: 60 at a level of 0.05 and 40 at 0.01, in 2,892 rows. */
const PUBLISHED = { rows: 2892, share: 0.05, neighbours: 60, power: Math.log(60 / 40) / Math.log(5) };
/** A residual under this share of c is one that the fit passes through. */
const ROUNDING = 1e-9;

/** It passes through the paper's two values, and grows with the rows as Hall and Sheather's bandwidth does. */
export function usualNeighbours(rows: number, share: number): number {
  const level = (share / PUBLISHED.share) ** PUBLISHED.power;
  return Math.round(PUBLISHED.neighbours * level * (rows / PUBLISHED.rows) ** (2 / 3));
}

export interface Linearised {
  /** √(τ(1 − τ))·∇D⁻¹, whose Gram matrix is the covariance. */
  readonly influence: DenseMatrix;
  readonly test: { readonly statistic: number; readonly df: number; readonly pValue: number };
}

/**
 * The test regresses H = hit − τ on its lags X. Since the fit has already used the rows, X'X becomes M'M, where
 * M = X − ∇D⁻¹C' and C = ΣX∇'/(2c) over the rows of D. It gives nothing if D is singular.
 * @param residuals y − q, of a lower tail
 */
export function linearise(
  residuals: Float64Array,
  gradient: DenseMatrix,
  share: number,
  neighbours: number,
): Linearised | undefined {
  const reach = select(residuals.map(Math.abs), Math.min(neighbours, residuals.length) - 1);
  const densities = residuals.map((residual) => (Math.abs(residual) <= reach ? 1 / (2 * reach) : 0));
  const factor = reach > 0 ? new Cholesky(gram(gradient, densities)) : undefined;
  if (factor?.rank !== gradient.cols) return undefined;
  const leverage = product(gradient, factor.inverse());
  const excess = residuals.map((residual) => Number(residual < -ROUNDING * reach) - share);
  const later = sequence(residuals.length - VIOLATION_LAGS, VIOLATION_LAGS);
  const lags = fromColumns(later.length, laggedViolations(excess));
  const weighted = takeRows(scaleRows(gradient, densities), later);
  const corrected = sumOf(lags, product(takeRows(leverage, later), crossProduct(weighted, lags)), -1);
  const scores = multiplyTransposed(lags, excess.subarray(VIOLATION_LAGS));
  const inner = new Cholesky(gram(corrected));
  const variance = share * (1 - share);
  const statistic = dot(scores, inner.solve(scores)) / variance;
  return {
    influence: scaleMatrix(leverage, Math.sqrt(variance)),
    test: { statistic, df: inner.rank, pValue: chiSquareCdf(statistic, inner.rank, 'upper') },
  };
}
