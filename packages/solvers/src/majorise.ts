import { Cholesky, columnBasis, findRoot, gram, invertUpper, multiply, multiplyTransposed } from '@tauline/numeric';
import { scaleRows, type DenseMatrix } from '@tauline/numeric';

export interface MmSettings {
  readonly maxIterations: number;
  readonly tolerance: number;
  /** The spread of the response, which is the unit of `tolerance` and of ε. */
  readonly spread: number;
}

/** Solves (Z'WZ)·b = Z'·scores, through a QR factorisation where the weights are too uneven for Cholesky's. */
function solveNormal(z: DenseMatrix, weights: Float64Array, scores: Float64Array): Float64Array | undefined {
  const right = multiplyTransposed(z, scores);
  const quick = new Cholesky(gram(z, weights));
  if (quick.smallestPivot > 1e-7) return quick.solve(right);
  const { dependent, upper } = columnBasis(scaleRows(z, weights.map(Math.sqrt)));
  if (dependent.length > 0) return undefined;
  const inverse = invertUpper(upper);
  return multiply(inverse, multiplyTransposed(inverse, right));
}

/**
 * Hunter and Lange (2000). From least squares, each step minimises the quadratic that touches Σ c·[ρ_τ(r) − (ε/2)·ln(ε + |r|)]
 * from above: b ← b + (Z'WZ)⁻¹Z'[Wr + (2τ − 1)c], with W = c/(ε + |r|) and ε·n·|ln ε| = tolerance.
 */
export function majorise(
  z: DenseMatrix,
  y: Float64Array,
  rowTau: Float64Array,
  weights: Float64Array,
  { maxIterations, tolerance, spread }: MmSettings,
): { coefficients: Float64Array; iterations: number; converged: boolean } {
  const share = Math.min(0.1, tolerance / y.length);
  const epsilon = spread * Math.exp(-Math.exp(findRoot((at) => Math.exp(at) - at + Math.log(share), 3)));
  const coefficients = new Float64Array(z.cols);
  const residuals = y.slice();
  const scaled = new Float64Array(y.length);
  const scores = new Float64Array(y.length);
  const moves = new Float64Array(y.length);
  for (let iterations = 0, previous = 0; ; iterations++) {
    for (let i = 0; i < y.length; i++) {
      scaled[i] = iterations === 0 ? weights[i] : (weights[i] * spread) / (epsilon + Math.abs(residuals[i]));
      scores[i] = scaled[i] * residuals[i] + (iterations === 0 ? 0 : (2 * rowTau[i] - 1) * weights[i] * spread);
    }
    const step = solveNormal(z, scaled, scores);
    if (!step) return { coefficients, iterations, converged: false };
    step.forEach((value, j) => (coefficients[j] += value));
    multiply(z, step, moves);
    let largest = 0;
    for (let i = 0; i < y.length; i++) {
      residuals[i] -= moves[i];
      largest = Math.max(largest, Math.abs(moves[i]));
    }
    // A fit that is leaving a vertex moves by little, but by more each time.
    const converged = largest <= tolerance * spread && largest <= previous;
    previous = largest;
    if (converged || iterations >= maxIterations) return { coefficients, iterations, converged };
  }
}
