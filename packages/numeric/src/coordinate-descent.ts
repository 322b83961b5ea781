import { Cholesky } from './cholesky';
import { takeColumns, type DenseMatrix } from './matrix';
import { gram, multiply, multiplyTransposed } from './products';
import { times } from './vectors';

/** Moves toward the minimum for the present signs, as far as they hold. Correlated columns make single steps crawl. */
function jump(
  x: DenseMatrix,
  weights: Float64Array,
  residuals: Float64Array,
  l1: Float64Array,
  l2: Float64Array | undefined,
  beta: Float64Array,
  active: readonly number[],
): void {
  const part = takeColumns(x, active);
  const normal = gram(part, weights);
  active.forEach((j, k) => (normal.data[k * active.length + k] += l2?.[j] ?? 0));
  const scores = multiplyTransposed(part, times(residuals, weights));
  const move = new Cholesky(normal, 1e-11).solve(
    active.map((j, k) => scores[k] - l1[j] * Math.sign(beta[j]) - (l2?.[j] ?? 0) * beta[j]),
  );
  const stops = active.map((j, k) => (l1[j] > 0 && move[k] * beta[j] < 0 ? -beta[j] / move[k] : 1));
  const step = Math.min(1, ...stops);
  multiply(part, move).forEach((value, i) => (residuals[i] -= step * value));
  active.forEach((j, k) => (beta[j] = step < 1 && stops[k] === step ? 0 : beta[j] + step * move[k]));
}

/**
 * Minimises Σ wᵢrᵢ²/2 + Σ l1ⱼ|βⱼ| + Σ l2ⱼβⱼ²/2 over some columns, updating `beta` and `residuals` together.
 * Returns whether it converged.
 */
export function coordinateDescent(
  x: DenseMatrix,
  weights: Float64Array,
  residuals: Float64Array,
  l1: Float64Array,
  l2: Float64Array | undefined,
  beta: Float64Array,
  columns: readonly number[],
): boolean {
  const { rows, data } = x;
  const sweep = (over: readonly number[]): number => {
    let gain = 0;
    for (const j of over) {
      const start = j * rows;
      let score = 0;
      let curvature = 0;
      for (let i = 0; i < rows; i++) {
        const weighted = weights[i] * data[start + i];
        score += weighted * residuals[i];
        curvature += weighted * data[start + i];
      }
      const z = score + curvature * beta[j];
      const next = Math.abs(z) > l1[j] * (1 + 1e-12) ? (z - Math.sign(z) * l1[j]) / (curvature + (l2?.[j] ?? 0)) : 0;
      const change = next - beta[j];
      if (change === 0) continue;
      for (let i = 0; i < rows; i++) residuals[i] -= change * data[start + i];
      beta[j] = next;
      gain = Math.max(gain, curvature * change * change);
    }
    return gain;
  };
  let floor = 1e-18 * residuals.reduce((total, r, i) => total + weights[i] * r * r, 0);
  for (let round = 0; round < 2000; round++) {
    const gain = sweep(columns);
    floor = Math.max(floor, 1e-18 * gain);
    if (gain <= Math.max(floor, 1e-28 * beta.reduce((total, value) => total + value * value, 0))) return true;
    const active = columns.filter((j) => beta[j] !== 0);
    for (let pass = 0; pass < 3; pass++) sweep(active);
    const left = active.filter((j) => beta[j] !== 0);
    if (left.length > 0 && left.length <= 1000) jump(x, weights, residuals, l1, l2, beta, left);
  }
  return false;
}
