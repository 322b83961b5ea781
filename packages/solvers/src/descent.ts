import { dot, type Cholesky } from '@tauline/numeric';
import type { Programme } from './programme';
import type { Search } from './search';

/**
 * About how many residuals will change sign on the way to the optimum. The Newton step is (f·X'X)⁻¹·gradient, for an
 * error density f at zero, and it sweeps over f·Σ|x'step| rows, so f cancels.
 */
export function expectedCrossings({ gradient }: Programme, search: Search, metric: Cholesky): number {
  return Math.sqrt(search.geometry.rows * Math.max(0, dot(gradient, metric.solve(gradient)))) / search.unit;
}

/** Moves to the least-squares fit; only near it if the metric comes from other rows. */
export function startAtLeastSquares(programme: Programme, metric: Cholesky): void {
  const { kernels, rows, residuals, rates, coefficients } = programme;
  coefficients.fill(0);
  residuals.set(programme.y);
  for (let pass = 0; pass < 3; pass++) {
    const direction = metric.solve(programme.multiplyTransposed(residuals));
    programme.multiply(direction, rates);
    const step = kernels.dot(rows, rates, residuals) / kernels.dot(rows, rates, rates);
    if (!Number.isFinite(step)) return;
    direction.forEach((value, j) => (coefficients[j] += step * value));
    if (Math.abs(step - 1) < 1e-6) return;
    kernels.axpy(rows, -step, rates, residuals);
  }
}

/**
 * Conjugate gradients with exact line searches. While many crossings remain the objective is nearly quadratic, and a
 * few steps do the work of hundreds of pivots. Needs a scanned point. Returns the crossings still expected, or nothing
 * if the objective falls without end.
 */
export function descend(programme: Programme, search: Search, metric: Cholesky, target: number): number | undefined {
  const { gradient, cols } = programme;
  const direction = new Float64Array(cols);
  let previous: { scaled: Float64Array; square: number } | undefined;
  for (let least = Infinity, setbacks = 0; ;) {
    const scaled = metric.solve(gradient);
    const square = Math.max(0, dot(gradient, scaled));
    const crossings = Math.sqrt(search.geometry.rows * square) / search.unit;
    setbacks = crossings < 0.8 * least ? 0 : setbacks + 1;
    least = Math.min(least, crossings);
    if (!(crossings > target) || setbacks >= 3) return crossings;
    let memory = previous ? Math.max(0, (square - dot(gradient, previous.scaled)) / previous.square) : 0;
    if (square + memory * dot(gradient, direction) < 0.1 * square) memory = 0;
    for (let j = 0; j < cols; j++) direction[j] = scaled[j] + memory * direction[j];
    previous = { scaled, square };
    programme.multiply(direction, programme.rates);
    const stop = programme.advance(direction, (1 - 1e-6) * dot(gradient, direction), 0);
    if (!stop) return undefined;
    if (stop.step > 0) programme.basis = new Int32Array();
    search.record('descent', () => ({ objective: programme.objective(), step: stop.step }));
  }
}
