import type { Runtime } from '@tauline/core';
import { Cholesky, gram, mean, multiply, quantile, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { congruent, difference, quantileFit } from './shared';

/** τ(1 − τ)/f(0)²·(X'X)⁻¹, with f a normal-kernel density of the residuals at Silverman's bandwidth. */
export function kernelCovariance(
  x: DenseMatrix,
  residuals: Float64Array,
  tau: number,
  weights?: Float64Array,
): DenseMatrix {
  const sd = standardDeviation(residuals);
  const spread = Math.min(sd, (quantile(residuals, 0.75) - quantile(residuals, 0.25)) / 1.34) || sd;
  const width = 0.9 * spread * residuals.length ** -0.2;
  const density = mean(
    residuals.map((r) => normalDensity(r / width) / width),
    weights,
  );
  const bread = new Cholesky(gram(x, weights)).inverse();
  const inverse = weights
    ? congruent(
        bread,
        gram(
          x,
          weights.map((weight) => weight * weight),
        ),
      )
    : bread;
  return { ...inverse, data: inverse.data.map((entry) => (entry * tau * (1 - tau)) / density ** 2) };
}

/** The sandwich of Hendricks and Koenker (1992) at the bandwidth of Hall and Sheather, or the kernel's if ties defeat it. */
export function localCovariance(runtime: Runtime, x: DenseMatrix, y: Float64Array, tau: number): DenseMatrix {
  const z = normalQuantile(tau);
  let h = Math.cbrt((1.5 * (normalQuantile(0.975) * normalDensity(z)) ** 2) / ((2 * z * z + 1) * x.rows));
  while (h >= Math.min(tau, 1 - tau)) h /= 2;
  const gaps = multiply(x, difference(quantileFit(runtime, x, y, tau + h), quantileFit(runtime, x, y, tau - h)));
  const least = 1e-8 * mean(gaps.map(Math.abs));
  const factor = new Cholesky(
    gram(
      x,
      gaps.map((gap) => (gap > least ? (2 * h) / gap : 0)),
    ),
  );
  if (factor.smallestPivot < 1e-10)
    return kernelCovariance(x, difference(y, multiply(x, quantileFit(runtime, x, y, tau))), tau);
  return congruent(
    factor.inverse(),
    gram(
      x,
      y.map(() => tau * (1 - tau)),
    ),
  );
}
