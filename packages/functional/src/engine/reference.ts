// The errors of a fit θ, from a reference fit θ° that is noisier but has little bias. With b = θ − θ° and V the
// covariance of θ°, the fit's mean squared error is taken as V + bb'. An interval of 1.96 such errors around θ holds
// the interval of 1.69 standard errors around θ°, whatever b is.
import { insideBandwidth, levelBandwidth } from '@tauline/inference/internal';
import { minimise, precisionOf, predictor, type Loss } from '@tauline/likelihood/internal';
import { Cholesky, dot, fromColumns, gram, mean, median, product, quantile, stackRows } from '@tauline/numeric';
import { zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import {
  addToDiagonal,
  choleskyRoot,
  correlationOf,
  difference,
  joined,
  logistic,
  scaleMatrix,
} from '@tauline/numeric/internal';
import { sideBySide, times } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { bandwidthRule } from './bandwidth';
import type { ElfFit, Settings } from './elf';
import type { LocationScale } from './location-scale';

/** The reference takes this share of the usual bandwidth, and so has a quarter of the usual bias from smoothing the loss. */
const NARROWER = 1 / 2;
/** That rule has no bound near the mode, so the bandwidth is also at most this many times (edf / n)^⅓ deviations. */
const WIDEST = 0.5;
/** It takes this share of the estimated penalties, which flatten peaks and troughs. */
const LIGHTER = 1 / 4;
/** The variance of the standard logistic law. */
const LOGISTIC_VARIANCE = Math.PI ** 2 / 3;
/** The least share of a row's error that its effect is taken to leave. */
const LEAST_LEFT = 0.1;
/** The least density of standardised residuals. It keeps a step finite where no row is near. */
const LEAST_DENSITY = 1e-7;

export interface Errors {
  /** For each level an L whose LL' is the mean squared error of the dense coefficients. */
  readonly roots: readonly DenseMatrix[];
  /** The correlation of the levels' scores. */
  readonly correlation: DenseMatrix;
  /** The last columns of each root, for the random effects and the bias, are the same source of error at all levels. */
  readonly sharedColumns: number;
  readonly converged: boolean;
}

function logisticDensity(value: number, width: number): number {
  const share = logistic(value / width);
  return (share * (1 - share)) / width;
}

/**
 * The response, moved by what its τ-quantile has lost in skewness. An effect that takes up the share k of a row's error
 * leaves (1 − k) of its variance and (1 − k)³ of its third cumulant κ, so the residuals' mean less their median is about
 * (1 − k)²·κ/6. By Cornish and Fisher's expansion, the whole cumulant moves the quantile by (z² − 1)·κ/6.
 */
function skewedBack({ fixed, sds, standardised, effectVariances }: LocationScale, tau: number): Float64Array {
  const left = sds.map((sd, i) => Math.max(LEAST_LEFT, 1 - effectVariances[i] / sd ** 2));
  const skew = (mean(standardised) - median(standardised)) / mean(times(left, left));
  const move = skew * (normalQuantile(tau) ** 2 - 1);
  return fixed.y.map((value, i) => value + sds[i] * move * (1 - left[i] ** 3));
}

/**
 * The ELF loss with a bandwidth for each row. A predicted effect has taken up part of each of its rows' errors, so the
 * residuals are too narrow by its posterior variance. Smoothing by just that much more gives it back.
 */
function referenceLoss(
  { fixed: { weights }, sds, effectVariances }: LocationScale,
  y: Float64Array,
  tau: number,
  bandwidth: number,
): Loss {
  const widths = sds.map((sd, i) => Math.sqrt((bandwidth * sd) ** 2 + effectVariances[i] / LOGISTIC_VARIANCE));
  return {
    scores: (eta) => eta.map((value, i) => weights[i] * (tau - 1 + logistic((y[i] - value) / widths[i]))),
    curvature: (eta) =>
      eta.map((value, i) => weights[i] * (logisticDensity(y[i] - value, widths[i]) + LEAST_DENSITY / sds[i])),
    tolerance: 1e-7 * mean(widths),
  };
}

/** The centred, smoothed scores of standardised residuals at their own τ-quantile. */
function scoresAt(standardised: Float64Array, tau: number, bandwidth: number): Float64Array {
  const centre = quantile(standardised, tau);
  const scores = standardised.map((value) => logistic((value - centre) / bandwidth));
  const average = mean(scores);
  return scores.map((score) => score - average);
}

/**
 * The density of the standardised residuals at 0, by a kernel no narrower than Hall and Sheather's window. In a long tail a
 * kernel reads too high, so it is held to the window's own difference quotient.
 */
function densityAt(model: LocationScale, residuals: Float64Array, tau: number, bandwidth: number): number {
  const h = insideBandwidth(tau, levelBandwidth(tau, residuals.length));
  const window = quantile(model.standardised, tau + h) - quantile(model.standardised, tau - h);
  const least = Math.max(bandwidth, window / Math.sqrt(12 * LOGISTIC_VARIANCE));
  const heights = residuals.map((residual, i) => {
    const sd = model.sds[i];
    return logisticDensity(
      residual / sd,
      Math.sqrt(least ** 2 + model.effectVariances[i] / sd ** 2 / LOGISTIC_VARIANCE),
    );
  });
  return Math.max(LEAST_DENSITY, Math.min((2 * h) / window, mean(heights, model.fixed.weights)));
}

interface Reference {
  readonly theta: Float64Array;
  /** Of the covariance if the random effects were known. */
  readonly root: DenseMatrix;
  readonly scores: Float64Array;
  readonly converged: boolean;
}

/**
 * With rows' densities f/sᵢ and scores of variance v, the covariance is A⁻¹(v·X'W²X + c·S)A⁻¹, for A = X'W·diag(f/s)·X + S.
 * The term in S is the bias that the penalty leaves, on average over its prior S/c.
 */
function fitReference(model: LocationScale, fit: ElfFit, bandwidth: number, settings: Settings): Reference {
  const { fixed, sds, standardised } = model;
  const { x, weights } = fixed;
  const { tau } = fit;
  const y = skewedBack(model, tau);
  const scores = scoresAt(standardised, tau, bandwidth);
  const variance = dot(scores, scores) / scores.length;
  const shift = times(sds, quantile(standardised, tau));
  const pilotResiduals = difference(times(standardised, sds), shift);
  const scale = variance / (densityAt(model, pilotResiduals, tau, bandwidth) * mean(sds.map((sd) => 1 / sd)));
  const lambda = fit.lambda.map(
    (own, j) => settings.lambda[j] ?? LIGHTER * scale * Math.min(own / fit.sigma, model.precisions[j]),
  );
  const precision = precisionOf(fixed, lambda);
  const loss = referenceLoss(model, y, tau, bandwidth);
  const { theta, converged } = minimise(fixed, loss, precision, fit.theta.slice(0, x.cols), settings.maxIterations);
  const density = densityAt(model, difference(y, predictor(fixed, theta)), tau, bandwidth);
  const curvature = weights.map((w, i) => (w * density) / sds[i]);
  const bread = new Cholesky(addToDiagonal(gram(x, curvature), precision), 1e-15).inverse();
  const meat = addToDiagonal(scaleMatrix(gram(x, times(weights, weights)), variance), times(precision, scale));
  return { theta, converged, scores, root: product(bread, choleskyRoot(meat, 1e-15)) };
}

/** The errors of the fits at all the levels. */
export function referenceErrors(model: LocationScale, fits: readonly ElfFit[], settings: Settings): Errors {
  const { standardised, freedom, denseEffects, effectRoot } = model;
  const bandwidthAt = bandwidthRule({ residuals: standardised, residualSd: 1, freedom: Math.max(1, freedom) });
  const widest = WIDEST * Math.cbrt(Math.max(1, freedom) / standardised.length);
  const references = fits.map((fit) =>
    fitReference(model, fit, Math.min(widest, NARROWER * bandwidthAt(fit.tau)), settings),
  );
  const roots = references.map(({ theta, root }, k) => {
    const bias = difference(fits[k].estimate.subarray(0, effectRoot.rows), joined([theta, denseEffects]));
    const own = stackRows(root, zeros(denseEffects.length, root.cols));
    return sideBySide([own, effectRoot, fromColumns(bias.length, [bias])]);
  });
  const scores = references.map((reference) => reference.scores);
  const correlation = correlationOf(gram(fromColumns(standardised.length, scores)));
  return {
    roots,
    correlation: { ...correlation, data: correlation.data.map((value) => value || 0) },
    sharedColumns: effectRoot.cols + 1,
    converged: references.every(({ converged }) => converged),
  };
}
