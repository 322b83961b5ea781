// The LMS model of Yee (2004): (Y/μ)^λ is gamma with mean 1 and variance λ²σ². Each of λ, μ and log σ is a penalised
// spline in time plus linear terms.
import { bSplineBasis, evenKnots, fromColumns, multiply, scaleRows, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, mapColumns, sideBySide } from '@tauline/numeric/internal';
import { gammaQuantile, logGamma, normalQuantile } from '@tauline/numeric/special';
import type { SeriesState } from '../trajectory/series';

export const PARTS = ['lambda', 'mu', 'logSigma'];
export const SPLINES = 13;
/** Under this skew λσ, the quantile comes from its expansion about the lognormal's. */
const SLIGHT_SKEW = 1e-3;
/** The step of a derivative by the skew. It is long enough not to feel the change to that expansion. */
const SKEW_STEP = 5e-3;

export interface LmsState extends SeriesState {
  /** For each part, the spline's coefficients and then the slopes. */
  readonly parts: readonly Float64Array[];
}

export function splinesAt(t: Float64Array): DenseMatrix {
  return bSplineBasis(t, evenKnots(0, 1, SPLINES - 3, 3), 3);
}

export function basisOf(x: DenseMatrix, t: Float64Array, centre: Float64Array): DenseMatrix {
  const centred = mapColumns(x, (values, j) => values.map((value) => value - centre[j]));
  return fromColumns(x.rows, [...columnsOf(splinesAt(t)), ...columnsOf(centred).slice(1)]);
}

/** In a form that passes smoothly through the lognormal density at λ = 0. */
export function logDensity(logY: number, lambda: number, mu: number, logSigma: number): number {
  if (!(mu > 0)) return -Infinity;
  const ratio = logY - Math.log(mu);
  const sigma = Math.exp(logSigma);
  const s = lambda * ratio;
  const variance = (lambda * sigma) ** 2;
  const bend = Math.abs(s) < 1e-3 ? 1 / 2 + s / 6 + (s * s) / 24 + s ** 3 / 120 : (Math.expm1(s) - s) / (s * s);
  const shape = 1 / variance;
  const stirlingError =
    shape > 20
      ? variance / 12 - variance ** 3 / 360 + variance ** 5 / 1260 - variance ** 7 / 1680
      : logGamma(shape) - (shape - 0.5) * Math.log(shape) + shape - Math.log(2 * Math.PI) / 2;
  return -logSigma - Math.log(2 * Math.PI) / 2 - stirlingError - (ratio / sigma) ** 2 * bend - logY;
}

/** s = log(G) / k for the skew k = λσ, where G is the gamma law's quantile at τ, or at 1 − τ if λ is negative. */
function standardScore(tau: number, skew: number): number {
  if (Math.abs(skew) >= SLIGHT_SKEW)
    return Math.log(gammaQuantile(tau, skew ** -2, skew > 0 ? 'lower' : 'upper') * skew ** 2) / skew;
  const z = normalQuantile(tau);
  return z - (skew * (z * z + 2)) / 6;
}

/** Q(τ) = μ·exp(σs). */
export function quantilesOf(
  { parts, centre, shift }: LmsState,
  x: DenseMatrix,
  t: Float64Array,
  tau: readonly number[],
): Float64Array[] {
  const basis = basisOf(x, t, centre);
  const [lambda, mu, logSigma] = parts.map((part) => multiply(basis, part));
  return tau.map((level) =>
    mu.map((location, i) => {
      const sigma = Math.exp(logSigma[i]);
      return Math.max(0, location) * Math.exp(sigma * standardScore(level, lambda[i] * sigma)) - shift;
    }),
  );
}

/** The derivatives of Q(τ) by the coefficients. By λ, μ and log σ they are Qσ²s′, Q/μ and Qσ(s + ks′). */
export function quantileGradient(
  { parts, centre }: LmsState,
  x: DenseMatrix,
  t: Float64Array,
  tau: number,
): DenseMatrix {
  const basis = basisOf(x, t, centre);
  const [lambda, mu, logSigma] = parts.map((part) => multiply(basis, part));
  const [byLambda, byMu, byLogSigma] = PARTS.map(() => new Float64Array(x.rows));
  for (let i = 0; i < x.rows; i++) {
    const sigma = Math.exp(logSigma[i]);
    const skew = lambda[i] * sigma;
    const score = standardScore(tau, skew);
    const slope = (standardScore(tau, skew + SKEW_STEP) - standardScore(tau, skew - SKEW_STEP)) / (2 * SKEW_STEP);
    byMu[i] = Math.exp(sigma * score);
    byLambda[i] = mu[i] * byMu[i] * sigma * sigma * slope;
    byLogSigma[i] = mu[i] * byMu[i] * sigma * (score + skew * slope);
  }
  return sideBySide([byLambda, byMu, byLogSigma].map((factors) => scaleRows(basis, factors)));
}
