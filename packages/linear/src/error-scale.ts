import { requireSolved, type RunContext } from '@tauline/core';
import { gather, median, Random, residualsOf, takeRows, toDense } from '@tauline/numeric';
import { SmoothedSolver } from '@tauline/solvers/smoothed';
import type { Regression } from './regression';

/** Makes the median absolute error of a normal law its standard deviation. */
const MAD_TO_SD = 1.4826;

/** A robust scale of the errors, from a sample of rows. */
export async function errorScale({ x, y, weights, rows, cols }: Regression, context: RunContext): Promise<number> {
  const size = 3000 + 20 * cols;
  const chosen = rows > size ? new Random(1).sample(rows, size).sort() : Int32Array.from(y.keys());
  const part = { x: toDense(takeRows(x, chosen)), y: gather(y, chosen), weights: weights && gather(weights, chosen) };
  const rounding = 1e-10 * median(part.y.map(Math.abs));
  const solver = new SmoothedSolver(part.x);
  try {
    const problem = { y: part.y, weights: part.weights, tau: 0.5, kernel: 'gaussian' as const };
    const scaleAt = (b: Float64Array): number => MAD_TO_SD * median(residualsOf(part, b).map(Math.abs));
    const start = solver.solve({ ...problem, bandwidth: 1, maxIterations: 0 }).coefficients;
    const squares = scaleAt(start);
    if (squares > rounding) {
      const smooth = scaleAt(solver.solve({ ...problem, bandwidth: squares / 2, start, tolerance: 1e-3 }).coefficients);
      if (smooth > 0.7 * squares) return smooth;
    }
  } finally {
    solver.close();
  }

  // Least squares and a smoothed median disagree, so there are outliers or ties. The exact median is proof against both.
  const [{ coefficients }] = (await context.runtime.solve({ ...part, tau: 0.5 })).map(requireSolved);
  const sizes = residualsOf(part, coefficients).map(Math.abs);
  const typical = median(part.y.map(Math.abs).filter((value) => value > 0)) || 1;
  const apart = sizes.filter((value) => value > 1e-10 * typical);
  const tied = chosen.length - apart.length;
  if (apart.length > 0 && tied > cols + 0.2 * chosen.length) {
    const share = Math.round((100 * tied) / chosen.length);
    context.warn(
      'ties',
      `${share}% of the rows lie exactly on the median fit. Smoothing biases the quantiles near such a tie; the model "linear" does not.`,
    );
  }
  return apart.length > 0 ? MAD_TO_SD * median(apart) : 1e-10 * typical;
}
