import { Frame } from '@tauline/core';
import {
  Cholesky,
  dot,
  gram,
  multiplyTransposed,
  product,
  residualsOf,
  sortOrder,
  type DenseMatrix,
} from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { mappedVariances } from '../engine/inference';
import { filled, type Scaled } from '../engine/sample';
import { unpack } from '../shared';

export interface LeastSquares {
  readonly beta: Float64Array;
  readonly variances: Float64Array;
  /** The variance inflation factor of each column of the set. */
  readonly inflation: Float64Array;
  readonly rSquared: number;
  readonly adjustedRSquared: number;
  diagnostics(rows: Int32Array): Frame;
}

/** Ordinary least squares on some columns, to set beside the quantile fits. Nothing if they are collinear or too many. */
export function leastSquares(scaled: Scaled, set: readonly number[]): LeastSquares | undefined {
  const { y, weights, rows: n, first } = scaled;
  const p = set.length;
  if (p === 0 || p >= n) return undefined;
  const x = scaled.take(set);
  const factor = new Cholesky(gram(x, weights), 1e-10);
  const part = factor.solve(
    multiplyTransposed(
      x,
      y.map((value, i) => value * weights[i]),
    ),
  );
  const residuals = residualsOf({ x, y }, part);
  const [left, total] = [
    dot(
      weights,
      residuals.map((r) => r * r),
    ),
    dot(
      weights,
      y.map((value) => value * value),
    ) -
      first * dot(weights, y) ** 2,
  ];
  if (factor.rank < p || !(left > 0)) return undefined;
  const [inverse, dispersion] = [factor.inverse(), left / (n - p)];
  const covariance: DenseMatrix = { ...inverse, data: inverse.data.map((value) => value * dispersion) };
  const toOriginal = (values: Float64Array): Float64Array =>
    scaled.toOriginal(unpack({ at: Int32Array.from(set), values }, scaled.cols));
  return {
    beta: toOriginal(part),
    variances: mappedVariances(covariance, toOriginal),
    inflation: filled(p, (k) => inverse.data[k * p + k] * scaled.size[set[k]] ** 2),
    rSquared: 1 - left / total,
    adjustedRSquared: 1 - ((left / total) * (n - first)) / (n - p),
    diagnostics(rows) {
      const leverage = new Float64Array(n);
      product(x, inverse).data.forEach((value, at) => (leverage[at % n] += weights[at % n] * value * x.data[at]));
      const standardized = residuals.map((r, i) => r * Math.sqrt(weights[i] / (dispersion * (1 - leverage[i]))));
      const normalScore = new Float64Array(n);
      sortOrder(standardized).forEach((i, rank) => (normalScore[i] = normalQuantile((rank + 0.5) / n)));
      const cook = standardized.map((value, i) => (value * value * leverage[i]) / (p * (1 - leverage[i])));
      return Frame.from({
        row: Float64Array.from(rows, (i) => i + 1),
        fitted: residuals.map((r, i) => scaled.sample.y[i] - r),
        residual: residuals,
        standardized,
        normalScore,
        leverage,
        cook,
      });
    },
  };
}
