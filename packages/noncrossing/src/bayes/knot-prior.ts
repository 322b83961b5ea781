import { Cholesky, extent, multiply, product, sum, type DenseMatrix } from '@tauline/numeric';
import { evenly, fromRows, sideBySide } from '@tauline/numeric/internal';

/** A function on [0, 1] is held as its values at this many equal steps. */
export const STEPS = 50;

export interface Interpolant {
  readonly values: Float64Array;
  readonly logPrior: number;
}

/**
 * The prior of a Gaussian process with covariance κ²·exp(−λ²·d²), known by its values at even knots. Integrating out
 * κ² ~ IG(0.1, 0.1) and exp(−0.01λ²) ~ Beta(6, 4) leaves a mixture of t laws, and a mixture of kriging interpolants.
 */
export function knotPrior(count: number): (knots: Float64Array) => Interpolant {
  const places = evenly(0, 1, count);
  const components = Array.from(evenly(0.2, 0.95, 8), (correlation) => {
    const between = (u: number, knot: number): number =>
      correlation ** (100 * (u - knot) ** 2) + (u === knot ? 1e-10 : 0);
    const covariance = (at: Float64Array): DenseMatrix =>
      fromRows(Array.from(at, (u) => places.map((knot) => between(u, knot))));
    const factor = new Cholesky(covariance(places));
    const inverse = factor.inverse();
    const logWeight = 5 * Math.log(correlation) + 3 * Math.log(1 - correlation) - factor.logDeterminant() / 2;
    return { inverse: inverse.data, logWeight, kriging: product(covariance(evenly(0, 1, STEPS + 1)), inverse) };
  });
  const kriging = sideBySide(components.map((component) => component.kriging));
  const terms = new Float64Array(components.length);
  const weighted = new Float64Array(kriging.cols);
  return (knots) => {
    for (let g = 0; g < terms.length; g++) {
      const { inverse, logWeight } = components[g];
      let form = 0;
      for (let a = 0; a < count; a++)
        for (let b = 0; b < count; b++) form += knots[a] * inverse[a * count + b] * knots[b];
      terms[g] = logWeight - (0.1 + count / 2) * Math.log1p(form / 0.2);
    }
    const [, top] = extent(terms);
    for (let g = 0; g < terms.length; g++) terms[g] = Math.exp(terms[g] - top);
    const total = sum(terms);
    for (let k = 0; k < weighted.length; k++) weighted[k] = (terms[Math.floor(k / count)] / total) * knots[k % count];
    return { values: multiply(kriging, weighted), logPrior: top + Math.log(total) };
  };
}
