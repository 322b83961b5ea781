// The second step of Barendse (2020) and of He, Tan and Zhou (2023): least squares, or Huber's loss, for a response Z
// whose mean is the shortfall. Its equations do not move with the first step's error, so they need no correction for it.
import { TaulineError } from '@tauline/core';
import { Cholesky, gram, maxAbs, multiplyTransposed, residualsOf, sum, type DenseMatrix } from '@tauline/numeric';
import { difference, solveNormalEquations, times } from '@tauline/numeric/internal';

export interface SecondStep {
  readonly coefficients: Float64Array;
  /** The residuals, cut to the threshold. */
  readonly scores: Float64Array;
  /** The inverse of the derivative of the equations. */
  readonly bread: DenseMatrix;
  readonly threshold?: number;
}

const MOST_ROUNDS = 500;
const TOLERANCE = 1e-11;

/** @param x orthonormal columns */
export function leastSquaresStep(x: DenseMatrix, z: Float64Array): SecondStep {
  const coefficients = multiplyTransposed(x, z);
  return { coefficients, scores: residualsOf({ x, y: z }, coefficients), bread: new Cholesky(gram(x)).inverse() };
}

/** The c that solves Σmin(r²/c², 1) = p + log n. It is infinite if too few residuals differ from 0. */
function huberThreshold(residuals: Float64Array, columns: number): number {
  const squares = times(residuals, residuals).sort();
  const target = columns + Math.log(residuals.length);
  let inside = sum(squares);
  // With the k largest residuals cut, c² is the others' sum of squares over (target − k).
  for (let cut = 0; cut < Math.min(target, squares.length); cut++) {
    const square = inside / (target - cut);
    const largest = squares[squares.length - 1 - cut];
    if (largest <= square) return Math.sqrt(square) || Infinity;
    inside -= largest;
  }
  return Infinity;
}

export function huberStep(x: DenseMatrix, z: Float64Array): SecondStep {
  let { coefficients, scores: residuals } = leastSquaresStep(x, z);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const threshold = huberThreshold(residuals, x.cols);
    const weights = residuals.map((residual) => Math.min(1, threshold / Math.abs(residual)));
    const next = solveNormalEquations(x, z, weights);
    const change = maxAbs(difference(next, coefficients));
    coefficients = next;
    residuals = residualsOf({ x, y: z }, coefficients);
    if (change > TOLERANCE * maxAbs(coefficients)) continue;
    const inside = weights.map((weight) => Number(weight === 1));
    return {
      coefficients,
      scores: times(residuals, weights),
      bread: new Cholesky(gram(x, inside)).inverse(),
      threshold,
    };
  }
  throw new TaulineError('not-converged', 'The Huber fit did not settle. Use the method "least-squares".', {
    kind: 'failure',
  });
}
