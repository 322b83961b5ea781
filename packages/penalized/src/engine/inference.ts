import { requireSolved, type Coefficient, type Runtime } from '@tauline/core';
import {
  Cholesky,
  gram,
  product,
  quantile,
  residualsOf,
  standardDeviation,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';
import { normalDensity, normalQuantile, waldAt } from '@tauline/numeric/special';
import type { Rows } from './linear-programme';
import { filled } from './sample';

/** The spread of residuals, as a normal standard deviation that outliers do not inflate. */
export function robustScale(residuals: Float64Array): number {
  const deviation = standardDeviation(residuals);
  return Math.min(deviation, (quantile(residuals, 0.75) - quantile(residuals, 0.25)) / 1.34) || deviation;
}

/** The kernel estimate (Powell 1991) of the density at each row's quantile, with the bandwidth of Hall and Sheather (1988). */
export function powellDensity(residuals: Float64Array, tau: number): Float64Array {
  const z = normalQuantile(tau);
  let step = Math.cbrt((normalQuantile(0.975) ** 2 * 1.5 * normalDensity(z) ** 2) / (2 * z * z + 1) / residuals.length);
  while (step >= Math.min(tau, 1 - tau)) step /= 2;
  const width = (normalQuantile(tau + step) - normalQuantile(tau - step)) * robustScale(residuals);
  return residuals.map((r) => normalDensity(r / width) / width);
}

/** The unpenalised fit. */
export function refit(
  runtime: Runtime,
  x: DenseMatrix,
  { y, rowTau, weights }: Rows,
): { beta: Float64Array; residuals: Float64Array } {
  if (x.cols === 0) return { beta: new Float64Array(), residuals: y };
  const session = runtime.openSolver({ x });
  try {
    const beta = requireSolved(session.solve({ y, rowTau, weights })).coefficients;
    return { beta, residuals: residualsOf({ x, y }, beta) };
  } finally {
    session.close();
  }
}

/** H⁻¹·meat·H⁻¹ for H = X'·diag(curvature)·X, or nothing if H is singular. */
export function sandwich(x: DenseMatrix, curvature: Float64Array, meat: DenseMatrix): DenseMatrix | undefined {
  if (x.cols === 0 || x.rows <= x.cols || !curvature.every(Number.isFinite)) return undefined;
  const factor = new Cholesky(gram(x, curvature));
  if (factor.rank < x.cols) return undefined;
  const bread = factor.inverse();
  return product(bread, product(meat, bread));
}

/**
 * The covariance of a fit to rows that are stacked level by level. The signs of one row at two levels have covariance
 * min(τ, τ′) − ττ′. With `pooled`, the density is taken to be the same in all rows.
 */
export function stackedCovariance(
  x: DenseMatrix,
  residuals: Float64Array,
  weights: Float64Array,
  tau: readonly number[],
  pooled = false,
): DenseMatrix | undefined {
  const n = x.rows / tau.length;
  if (x.cols === 0) return undefined;
  const curvature = new Float64Array(x.rows);
  tau.forEach((level, k) => {
    const density = powellDensity(residuals.subarray(k * n, (k + 1) * n), level);
    curvature.set(pooled ? density.fill(density.reduce((total, value) => total + value / n, 0)) : density, k * n);
  });
  // A row's signs depend only on which pair of neighbouring levels its uniform draw falls between.
  const meat = zeros(x.cols, x.cols);
  for (let cell = 0; cell <= tau.length; cell++) {
    const sums = zeros(n, x.cols);
    x.data.forEach((value, at) => {
      const [row, j] = [at % x.rows, Math.floor(at / x.rows)];
      const k = Math.floor(row / n);
      sums.data[j * n + (row % n)] += value * weights[row] * (tau[k] - Number(k >= cell));
    });
    gram(sums).data.forEach((value, at) => (meat.data[at] += value * ((tau[cell] ?? 1) - (tau[cell - 1] ?? 0))));
  }
  return sandwich(
    x,
    curvature.map((value, i) => value * weights[i]),
    meat,
  );
}

/** The variance of contrast'θ. */
export function varianceOf({ rows, data }: DenseMatrix, contrast: ArrayLike<number>): number {
  let total = 0;
  for (let j = 0; j < rows; j++)
    if (contrast[j]) for (let l = 0; l < rows; l++) total += contrast[j] * contrast[l] * data[j * rows + l];
  return total;
}

/**
 * The variances of the coefficients on the original columns, NaN where there is none.
 * @param toOriginal an affine map from the parameters to those coefficients
 */
export function mappedVariances(
  covariance: DenseMatrix,
  toOriginal: (parameters: Float64Array) => Float64Array,
): Float64Array {
  const origin = toOriginal(new Float64Array(covariance.rows));
  const images = Array.from({ length: covariance.rows }, (_, k) =>
    toOriginal(filled(covariance.rows, (l) => Number(l === k))),
  );
  return origin.map(
    (base, j) =>
      varianceOf(
        covariance,
        images.map((image) => image[j] - base),
      ) || NaN,
  );
}

export function wald(estimate: number, variance: number | undefined, level: number): Partial<Coefficient> {
  return variance && variance > 0 ? waldAt(level)(estimate, Math.sqrt(variance)) : {};
}
