import { dot } from '@tauline/numeric';
import { difference, plus, times } from '@tauline/numeric/internal';
import { ArrowFactor, crossProducts, predictor, transposeTimes, type Arrow, type Penalized } from './system';

/** A convex loss of the linear predictor η, with any case weights already in it. */
export interface Loss {
  /** Minus its derivative in each ηᵢ. */
  scores(eta: Float64Array): Float64Array;
  /** Its second derivative in each ηᵢ. */
  curvature(eta: Float64Array): Float64Array;
  /** The Newton decrement at which a fit is done. */
  readonly tolerance: number;
}

export interface Minimum {
  readonly theta: Float64Array;
  readonly eta: Float64Array;
  readonly scores: Float64Array;
  readonly curvature: Float64Array;
  /** The Hessian of the loss alone. */
  readonly hessian: Arrow;
  /** Of the Hessian plus the precision. */
  readonly factor: ArrowFactor;
  readonly precision: Float64Array;
  readonly converged: boolean;
}

/**
 * Tries step lengths, and ends on one near the minimum along a line. It looks only at slopes: beside one wild response, changes in the loss
 * itself are lost to rounding.
 * @param descent the downward slope at a length, as a share of that at 0
 */
function searchLine(descent: (length: number) => number): void {
  let short = 0;
  let long = 1;
  for (let trial = 0, length = 1; trial < 60; trial++) {
    const slope = descent(length);
    if (slope >= -0.02 && (slope <= 0.3 || trial === 0)) return;
    if (slope > 0) short = length;
    else long = length;
    length = short === 0 ? long / (slope > -1 ? 1.5 : 4) : (short + long) / 2;
  }
}

/** Minimises loss(Dθ) + ½θ'·diag(precision)·θ by Newton's method. */
export function minimise(
  design: Penalized,
  loss: Loss,
  precision: Float64Array,
  start: Float64Array,
  maxIterations: number,
): Minimum {
  let theta = start;
  let eta = predictor(design, start);
  let scores = loss.scores(eta);
  for (let iteration = 0; ; iteration++) {
    const curvature = loss.curvature(eta);
    const hessian = crossProducts(design, curvature);
    const factor = new ArrowFactor(hessian, precision);
    const negativeGradient = difference(transposeTimes(design, scores), times(precision, theta));
    const step = factor.solve(negativeGradient);
    const decrement = dot(step, negativeGradient);
    const converged = decrement <= loss.tolerance;
    if (!(decrement > loss.tolerance) || iteration >= maxIterations)
      return { theta, eta, scores, curvature, hessian, factor, precision, converged };
    const fromTheta = theta;
    const fromEta = eta;
    const moved = predictor(design, step);
    const penaltySlope = times(precision, step);
    searchLine((length) => {
      theta = plus(fromTheta, step, length);
      eta = plus(fromEta, moved, length);
      scores = loss.scores(eta);
      return (dot(scores, moved) - dot(theta, penaltySlope)) / decrement;
    });
  }
}

/** The effective degrees of freedom of each coefficient. */
export function freedomOf({ factor, precision }: Minimum): Float64Array {
  return factor.inverseDiagonal().map((variance, c) => 1 - variance * precision[c]);
}
