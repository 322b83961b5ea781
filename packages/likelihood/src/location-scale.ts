import { differenced, type IndexModel } from './index-likelihood';

/**
 * A `row` function for predictors that start with a location μ and log σ, which enter through e = (y − μ)/σ, and
 * through the factor 1/σ of a density. Differences are taken in e, which halves their number or better.
 * @param isDensity 1 for a row whose y is seen exactly
 * @param logLikelihood of e, followed by the other predictors
 */
export function locationScaleRow(
  y: Float64Array,
  isDensity: ArrayLike<number>,
  predictors: number,
  logLikelihood: (i: number, inner: Float64Array) => number,
): IndexModel['row'] {
  const m = predictors;
  const inner = new Float64Array(m - 1);
  const slopes = new Float64Array(m - 1);
  const bends = new Float64Array((m - 1) ** 2);
  const row = differenced(logLikelihood, () => 1e-4);
  return (i, eta, order, first, second) => {
    const precision = Math.exp(-eta[1]);
    const e = (y[i] - eta[0]) * precision;
    inner[0] = e;
    for (let a = 2; a < m; a++) inner[a - 1] = eta[a];
    const value = row(i, inner, order, slopes, bends);
    // ∂e/∂μ = −1/σ and ∂e/∂log σ = −e.
    first[0] = -precision * slopes[0];
    first[1] = -e * slopes[0] - isDensity[i];
    second[0] = precision * precision * bends[0];
    second[1] = precision * (slopes[0] + e * bends[0]);
    second[m + 1] = e * (slopes[0] + e * bends[0]);
    for (let a = 2; a < m; a++) {
      first[a] = slopes[a - 1];
      second[a] = -precision * bends[a - 1];
      second[m + a] = -e * bends[a - 1];
      for (let b = a; b < m; b++) second[a * m + b] = bends[(a - 1) * (m - 1) + b - 1];
    }
    return value - isDensity[i] * eta[1];
  };
}
