import { normalCdf, normalDensity } from '@tauline/numeric/special';

/** From here on the normal tail is under rounding error. */
export const GAUSSIAN_REACH = 8.5;
const KNOTS_PER_UNIT = 64;

let series: Float64Array | undefined;

/**
 * Eight Taylor coefficients of the normal tail Q at each knot, from Q⁽ᵏ⁾ = (−1)ᵏ·Heₖ₋₁·φ. They give Q and φ = −Q′ to
 * rounding error at a fraction of the cost of the special functions. The last knot is all zeros.
 */
function tailSeries(): Float64Array {
  const knots = GAUSSIAN_REACH * KNOTS_PER_UNIT;
  const table = new Float64Array(8 * (knots + 1));
  for (let knot = 0; knot < knots; knot++) {
    const t = knot / KNOTS_PER_UNIT;
    table[8 * knot] = normalCdf(-t);
    for (let k = 1, factor = -normalDensity(t), hermite = 1, earlier = 0; k < 8; factor /= -++k) {
      table[8 * knot + k] = factor * hermite;
      [hermite, earlier] = [t * hermite - (k - 1) * earlier, hermite];
    }
  }
  return table;
}

/** `smoothedLoss` for the Gaussian kernel. */
export function gaussianLoss(
  tau: number,
  bandwidth: number,
  residuals: Float64Array,
  weights: Float64Array | undefined,
  scores: Float64Array | undefined,
): number {
  const c = (series ??= tailSeries());
  const inverse = 1 / bandwidth;
  let total = 0;
  for (let i = 0; i < residuals.length; i++) {
    const r = residuals[i];
    const weight = weights ? weights[i] : 1;
    const t = Math.abs(r) * inverse;
    let beyond = 0;
    let density = 0;
    if (t < GAUSSIAN_REACH) {
      const knot = (t * KNOTS_PER_UNIT + 0.5) | 0;
      const d = t - knot / KNOTS_PER_UNIT;
      const at = knot << 3;
      const dd = d * d;
      // prettier-ignore
      beyond = c[at] + d * c[at + 1] + dd * (c[at + 2] + d * c[at + 3] + dd * (c[at + 4] + d * c[at + 5] + dd * c[at + 6]));
      // prettier-ignore
      density = -(c[at + 1] + 2 * d * c[at + 2] + dd * (3 * c[at + 3] + 4 * d * c[at + 4] + dd * (5 * c[at + 5] + 6 * d * c[at + 6] + 7 * dd * c[at + 7])));
    }
    const negative = +(r < 0);
    const slope = tau - negative + (2 * negative - 1) * beyond;
    total += weight * (r * slope + bandwidth * density);
    if (scores) scores[i] = weight * slope;
  }
  return total;
}
