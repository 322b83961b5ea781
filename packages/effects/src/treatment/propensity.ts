// The chance of treatment, by a logit model.
import { Cholesky, gram, maxAbs, multiply, multiplyTransposed, type DenseMatrix } from '@tauline/numeric';
import { logistic, plus } from '@tauline/numeric/internal';

/** Newton's method settles well within this many steps, unless the data are separated. */
const MOST_STEPS = 25;
/** It converges quadratically, so a step that moves no log odds by this much leaves an error of about its square. */
const SETTLED = 1e-6;
/** A step is shortened so that the log odds of a typical row move by no more than this. */
const LONGEST_MOVE = 2;

export interface Logit {
  readonly coefficients: Float64Array;
  /** Under separation: the direction in which the likelihood rises without end (Albert and Anderson 1984). */
  readonly escape?: Float64Array;
}

export function chancesOf(z: DenseMatrix, coefficients: Float64Array): Float64Array {
  const chances = multiply(z, coefficients);
  for (let i = 0; i < chances.length; i++) chances[i] = logistic(chances[i]);
  return chances;
}

/** @param z orthonormal columns */
export function fitLogit(
  z: DenseMatrix,
  treated: Float64Array,
  weights: Float64Array,
  start: Float64Array = new Float64Array(z.cols),
): Logit {
  const scores = new Float64Array(z.rows);
  const curvatures = new Float64Array(z.rows);
  let coefficients = start;
  let step = start;
  for (let round = 0; round < MOST_STEPS; round++) {
    const chances = chancesOf(z, coefficients);
    for (let i = 0; i < z.rows; i++) {
      scores[i] = weights[i] * (treated[i] - chances[i]);
      curvatures[i] = weights[i] * chances[i] * (1 - chances[i]);
    }
    const information = new Cholesky(gram(z, curvatures));
    if (information.rank < z.cols) break;
    step = information.solve(multiplyTransposed(z, scores));
    const typicalMove = Math.hypot(...step) / Math.sqrt(z.rows);
    coefficients = plus(coefficients, step, Math.min(1, LONGEST_MOVE / typicalMove));
    if (typicalMove < SETTLED && maxAbs(multiply(z, step)) < SETTLED) return { coefficients };
  }
  return { coefficients, escape: step };
}
