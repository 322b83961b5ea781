import { Cholesky, fromColumns, product, transpose, type DenseMatrix } from '@tauline/numeric';

/** A function on [0, 1] is held as its values at this many equal steps. */
export const STEPS = 50;

export interface Interpolant {
  readonly values: readonly number[];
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
    return { inverse: inverse.data, logWeight, kriging: transpose(product(covariance(even(STEPS + 1)), inverse)).data };
  });
  const terms = new Float64Array(components.length);
  return (knots) => {
    let top = -Infinity;
    let total = 0;
    for (let g = 0; g < terms.length; g++) {
      const { inverse, logWeight } = components[g];
      let form = 0;
      for (let a = 0; a < count; a++)
        for (let b = 0; b < count; b++) form += knots[a] * inverse[a * count + b] * knots[b];
      terms[g] = logWeight - (0.1 + count / 2) * Math.log1p(form / 0.2);
      top = Math.max(top, terms[g]);
    }
    for (let g = 0; g < terms.length; g++) total += terms[g] = Math.exp(terms[g] - top);
    const values = new Array<number>(STEPS + 1).fill(0);
    for (let g = 0; g < terms.length; g++) {
      const { kriging } = components[g];
      const weight = terms[g] / total;
      for (let k = 0; k <= STEPS; k++) {
        let value = 0;
        for (let m = 0; m < count; m++) value += kriging[k * count + m] * knots[m];
        values[k] += weight * value;
      }
    }
    return { values, logPrior: top + Math.log(total) };
  };
}
