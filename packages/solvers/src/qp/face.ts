import { withWorkspace } from '@tauline/numeric';
import type { BoxDual } from './box-dual';

/** Takes variable k out of the s × s factor R by Givens rotations, leaving a zero row and column in its place. */
function removeVariable(s: number, r: Float64Array, k: number, cosines: Float64Array, sines: Float64Array): void {
  r.fill(0, k * s, k * s + k + 1);
  for (let j = k + 1; j < s; j++) {
    const start = j * s;
    let carried = r[start + k];
    r[start + k] = sines[j] = 0;
    cosines[j] = 1;
    if (r[start + j] === 0) continue;
    for (let i = k + 1; i < j; i++) {
      const entry = r[start + i];
      r[start + i] = cosines[i] * entry + sines[i] * carried;
      carried = cosines[i] * carried - sines[i] * entry;
    }
    const length = Math.sqrt(r[start + j] ** 2 + carried ** 2);
    cosines[j] = r[start + j] / length;
    sines[j] = carried / length;
    r[start + j] = length;
  }
}

/**
 * Minimises the dual over the variables that lie strictly inside their box, by Newton steps. A variable that reaches a
 * bound stays there. A tiny ridge turns a singular block into a long step along its null space, which ends at a bound.
 * @param free the rows of those variables, for each level
 * @returns the number of steps
 */
export function minimiseOnFace(dual: BoxDual, free: readonly (readonly number[])[]): number {
  const rows = free.flat();
  const levels = free.flatMap((list, l) => list.map(() => l));
  const s = rows.length;
  const p = free.length;
  return withWorkspace(2 * s * s + (7 + p) * (s + 1), (space, kernels) => {
    const q = space.take(s * s);
    const r = space.take(s * s);
    const [a, residuals, direction, curved, cosines, sines] = Array.from({ length: 6 }, () => space.zeros(s));
    const sums = free.map(() => space.take(s));
    let largest = 1e-300;
    for (let j = 0; j < s; j++) {
      const row = dual.cache.row(rows[j]);
      for (let i = 0; i < s; i++) q[j * s + i] = row[rows[i]] * dual.coupling.data[levels[j] * p + levels[i]];
      largest = Math.max(largest, q[j * s + j]);
      a[j] = dual.a[levels[j]][rows[j]];
      residuals[j] = dual.y[rows[j]] - dual.fitted[levels[j]][rows[j]];
    }
    // A constant within each level changes nothing where the sums are zero, and keeps the matrix definite elsewhere.
    for (let j = 0; j < s; j++) {
      for (let i = 0; i <= j; i++) r[j * s + i] = q[j * s + i] + (levels[i] === levels[j] ? largest : 0);
      r[j * s + j] += 1e-11 * largest;
    }
    kernels.cholesky(s, r, direction);
    const totals = new Float64Array(p);
    const counts = new Float64Array(p);
    const centre = (values: Float64Array): void => {
      totals.fill(0);
      counts.fill(0);
      for (let j = 0; j < s; j++) {
        if (r[j * s + j] === 0) continue;
        totals[levels[j]] += values[j];
        counts[levels[j]]++;
      }
      for (let j = 0; j < s; j++)
        values[j] = r[j * s + j] === 0 ? 0 : values[j] - totals[levels[j]] / counts[levels[j]];
    };

    let steps = 0;
    for (let blocking = 0; blocking >= 0; steps++) {
      centre(residuals);
      direction.set(residuals);
      kernels.solveUpperTransposed(s, r, direction);
      for (let l = 0; l < p; l++) {
        const unit = sums[l];
        for (let j = 0; j < s; j++) unit[j] = levels[j] === l ? 1 : 0;
        kernels.solveUpperTransposed(s, r, unit);
        for (let m = 0; m < l; m++) kernels.axpy(s, -kernels.dot(s, sums[m], unit), sums[m], unit);
        const length = Math.sqrt(kernels.dot(s, unit, unit)) || 1;
        for (let j = 0; j < s; j++) unit[j] /= length;
        kernels.axpy(s, -kernels.dot(s, unit, direction), unit, direction);
      }
      kernels.solveUpper(s, r, direction);
      centre(direction);
      centre(direction);
      const slope = kernels.dot(s, direction, residuals);
      if (!(slope > 0)) break;
      kernels.multiply(s, s, dual.cost, q, s, direction, curved.fill(0));
      let step = slope / Math.max(kernels.dot(s, direction, curved), 1e-300);
      let reached = 0;
      blocking = -1;
      for (let j = 0; j < s; j++) {
        if (direction[j] === 0) continue;
        const bound = (direction[j] > 0 ? dual.upper : dual.lower)[levels[j]][rows[j]];
        const room = Math.max(0, (bound - a[j]) / direction[j]);
        if (room < step) {
          step = room;
          blocking = j;
          reached = bound;
        }
      }
      kernels.axpy(s, step, direction, a);
      kernels.axpy(s, -step, curved, residuals);
      if (blocking < 0) continue;
      a[blocking] = reached;
      removeVariable(s, r, blocking, cosines, sines);
    }
    for (let j = 0; j < s; j++) dual.move(rows[j], levels[j], a[j]);
    return steps;
  });
}
