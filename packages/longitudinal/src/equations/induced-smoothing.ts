// Lu and Fan (2015), with the induced smoothing of Brown and Wang (2005). For residuals e, bandwidths r = √(x'Ωx) and
// instruments H = WΣ⁻¹ΓX, solve
//
//     U(b) = Σᵢ Hᵢ'(τ − 1 + Φ(eᵢ/rᵢ)) = 0,   Ω = D⁻¹(Σᵢ uᵢuᵢ')D⁻ᵀ,   D = −∂U/∂b = H' diag(φ(e/r)/r) X.
import { Cholesky, crossProduct, dot, gram, identity, invert, invertUpper, maxAbs, mean } from '@tauline/numeric';
import { median, multiply, multiplyTransposed, product, quantile, residualsOf, scaleRows } from '@tauline/numeric';
import { transpose, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { diagonalOf, plus, scaleMatrix, sequence } from '@tauline/numeric/internal';
import { normalCdf, normalDensity } from '@tauline/numeric/special';
import { subjectTotals } from '../subjects';
import { findPatterns, precondition, signMoments } from './working-covariance';
import type { CovariancePlan, Schedule, SignMoments } from './working-covariance';

export interface Panel extends Schedule {
  /** With orthonormal columns. */
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

export interface EquationPlan extends CovariancePlan {
  readonly maxIterations: number;
  readonly tolerance: number;
}

export interface Root {
  readonly coefficients: Float64Array;
  /** A row for each subject, uᵢ'D⁻ᵀ. Their Gram matrix is the covariance Ω. */
  readonly influence: DenseMatrix;
  readonly instruments: DenseMatrix;
  readonly moments: SignMoments;
  readonly shrinkage: number;
  readonly iterations: number;
  /** The last move of the coefficients or their covariance, in standard errors. */
  readonly change: number;
  /** The iteration from which the correlations were held, because they cycled or had not settled. */
  readonly frozenAt: number | null;
}

const FREEZE_AFTER = 20;
/** Beyond this many bandwidths a smoothed sign is the sign itself. */
const FAR = 9;
/** A step of more standard errors than this is halved until it brings the equations nearer to 0. */
const LONG_STEP = 1e-2;
const LEAST_SHARE = 1e-3;

function bandwidths(x: DenseMatrix, covariance: DenseMatrix): Float64Array {
  const { data } = product(x, covariance);
  const widths = new Float64Array(x.rows);
  for (let j = 0, at = 0; j < x.cols; j++) for (let i = 0; i < x.rows; i++, at++) widths[i] += data[at] * x.data[at];
  // A row of zeros has no bandwidth, and no say in the equations either.
  for (let i = 0; i < x.rows; i++) widths[i] = widths[i] > 0 ? Math.sqrt(widths[i]) : 1e-300;
  return widths;
}

/** The smoothed signs, and their slopes in the residuals. */
function smooth(residuals: Float64Array, widths: Float64Array, tau: number): [Float64Array, Float64Array] {
  const signs = new Float64Array(widths.length);
  const slopes = new Float64Array(widths.length);
  for (let i = 0; i < widths.length; i++) {
    const z = residuals[i] / widths[i];
    const near = Math.abs(z) < FAR;
    signs[i] = tau - 1 + (near ? normalCdf(z) : Number(z > 0));
    if (near) slopes[i] = normalDensity(z) / widths[i];
  }
  return [signs, slopes];
}

/** The influences, rescaled to have the covariance of a half step as their Gram matrix. */
function withCovariance(influence: DenseMatrix, covariance: DenseMatrix): DenseMatrix {
  const own = new Cholesky(gram(influence));
  if (own.rank < influence.cols) return influence;
  return product(influence, product(invertUpper(own.upper), new Cholesky(covariance).upper));
}

/**
 * Pauses after each iteration. Returns nothing if the covariance collapses, as it does on tied responses.
 * @param densities Γ, if it is not the identity
 */
export function* solveEquations(
  panel: Panel,
  tau: number,
  start: Float64Array,
  plan: EquationPlan,
  densities?: Float64Array,
): Generator<void, Root | undefined> {
  const { x, y, starts } = panel;
  const p = x.cols;
  const patterns = findPatterns(
    plan.structure === 'independence' ? { ...panel, starts: sequence(y.length + 1) } : panel,
  );
  const weighted = densities ? scaleRows(x, densities) : x;
  let b = start;
  let residuals = residualsOf(panel, start);
  const sizes = residuals.map(Math.abs);
  const zero = 1e-10 * quantile(sizes, 0.9) + 1e-14 * quantile(y.map(Math.abs), 0.9);
  const spread = 2 * (median(sizes) > zero ? median(sizes) : mean(sizes));
  if (!(spread > 100 * zero)) return undefined;
  let covariance: DenseMatrix = scaleMatrix(identity(p), spread ** 2);
  const firstWidths = bandwidths(x, covariance);
  let widths = firstWidths;
  let frozenAt: number | null = null;
  let lastDrift: Float64Array | undefined;
  let working: { moments: SignMoments; instruments: DenseMatrix; shrinkage: number } | undefined;
  const history: string[] = [];
  const negative = new Uint8Array(y.length);
  const buffer = zeros(y.length, p);

  for (let iterations = 1; ; iterations++) {
    if (frozenAt === null || !working) {
      for (let i = 0; i < y.length; i++) negative[i] = Number(residuals[i] < -zero);
      const moments = signMoments(negative, tau, panel, plan);
      const key = [...moments.correlations, ...moments.deviations].map((value) => value.toFixed(11)).join();
      if (!working || key !== history.at(-1)) {
        const { instruments, shrinkage } = precondition(weighted, patterns, moments);
        working = { moments, shrinkage, instruments: scaleRows(instruments, panel.weights) };
        if (history.includes(key) || iterations >= FREEZE_AFTER) frozenAt = iterations;
        history.push(key);
      }
    }
    const { instruments } = working;
    const [signs, slopes] = smooth(residuals, widths, tau);
    const inverse = invert(crossProduct(instruments, scaleRows(x, slopes, buffer)), 1e-10);
    if (!inverse) return undefined;
    const total = multiplyTransposed(instruments, signs);
    const step = multiply(inverse, total);
    const influence = product(subjectTotals(instruments, starts, signs), transpose(inverse));
    const next = gram(influence);
    const errors = diagonalOf(next).map(Math.sqrt);
    const drift = next.data.map(
      (value, at) => (value - covariance.data[at]) / errors[at % p] / errors[Math.floor(at / p)],
    );
    const change = Math.max(maxAbs(drift), maxAbs(step.map((value, j) => value / errors[j])));
    for (let share = 1, from = b; ; share /= 2) {
      b = plus(from, step, share);
      residuals = residualsOf(panel, b);
      if (change < LONG_STEP || share < LEAST_SHARE) break;
      const reached = multiplyTransposed(instruments, smooth(residuals, widths, tau)[0]);
      if (dot(reached, reached) <= dot(total, total)) break;
    }
    // Ω can swing between two values about its fixed point, which half a step then finds.
    const swings = lastDrift !== undefined && dot(drift, lastDrift) < -0.5 * dot(lastDrift, lastDrift);
    covariance = swings ? scaleMatrix({ ...next, data: plus(next.data, covariance.data) }, 1 / 2) : next;
    lastDrift = drift;
    widths = bandwidths(x, covariance);
    const settled = change <= plan.tolerance;
    const last = settled || iterations >= plan.maxIterations;
    const least = last && !settled ? 1e-2 : 1e-6;
    if (!(change < Infinity) || widths.some((width, i) => !(width >= least * firstWidths[i] && width < Infinity)))
      return undefined;
    if (last) {
      const matched = swings ? withCovariance(influence, covariance) : influence;
      return { ...working, coefficients: b, influence: matched, iterations, change, frozenAt };
    }
    yield;
  }
}
