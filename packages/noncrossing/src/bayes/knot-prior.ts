import { Cholesky, dot, fromColumns, multiply, product, type DenseMatrix } from '@tauline/numeric';

/** A function on [0, 1] is held as its values at this many equal steps. */
export const STEPS = 64;

export interface Interpolant {
  readonly values: Float64Array;
  readonly logPrior: number;
}

/**
 * The prior of a Gaussian process with covariance κ²·exp(−λ²·d²), known by its values at even knots. Integrating out
 * κ² ~ IG(0.1, 0.1) and exp(−0.01λ²) ~ Beta(6, 4) leaves a mixture of t laws, and a mixture of kriging interpolants.
 */
export function knotPrior(count: number): (knots: Float64Array) => Interpolant {
  const even = (points: number): number[] => Array.from({ length: points }, (_, k) => k / (points - 1));
  const components = even(8).map((share) => {
    const correlation = 0.2 + 0.75 * share;
    const covariance = (at: number[]): DenseMatrix =>
      fromColumns(
        at.length,
        even(count).map((knot) => at.map((u) => correlation ** (100 * (u - knot) ** 2) + (u === knot ? 1e-10 : 0))),
      );
    const factor = new Cholesky(covariance(even(count)));
    const inverse = factor.inverse();
    const logWeight = 5 * Math.log(correlation) + 3 * Math.log(1 - correlation) - factor.logDeterminant() / 2;
    return { inverse, logWeight, kriging: product(covariance(even(STEPS + 1)), inverse).data };
  });
  const scratch = new Float64Array(count);
  return (knots) => {
    const terms = components.map(
      ({ inverse, logWeight }) =>
        logWeight - (0.1 + count / 2) * Math.log1p(dot(knots, multiply(inverse, knots, scratch)) / 0.2),
    );
    const top = Math.max(...terms);
    const logPrior = top + Math.log(terms.reduce((total, term) => total + Math.exp(term - top), 0));
    const values = new Float64Array(STEPS + 1);
    for (let g = 0; g < components.length; g++) {
      const [{ kriging }, weight] = [components[g], Math.exp(terms[g] - logPrior)];
      for (let m = 0; m < count; m++) {
        const factor = weight * knots[m];
        for (let k = 0, at = m * (STEPS + 1); k <= STEPS; k++) values[k] += factor * kriging[at + k];
      }
    }
    return { values, logPrior };
  };
}
