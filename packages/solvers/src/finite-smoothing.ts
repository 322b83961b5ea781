import { dot, quantile } from '@tauline/numeric';
import type { NormalEquations } from './normal-equations';
import type { Programme } from './programme';
import type { Search } from './search';

function defaultRatio({ rows, cols }: Programme): number {
  if (rows >= 10_000 && cols <= 20) return 0.1;
  return cols / rows >= 0.1 || (rows <= 5000 && cols >= 300) ? 0.9 : 0.5;
}

/** Sets each dual to the smoothed loss's slope, and `inside` to 1 where that is between its bounds. Counts the changes. */
function assignZones(
  { rows, residuals, lower, upper, dual }: Programme,
  curvature: number,
  inside: Float64Array,
): number {
  let changed = 0;
  for (let i = 0; i < rows; i++) {
    const slope = curvature * residuals[i];
    const middle = slope >= lower[i] && slope <= upper[i] ? 1 : 0;
    const bound = slope > upper[i] ? upper[i] : lower[i];
    const value = middle ? slope : bound;
    if (middle !== inside[i] || (!middle && value !== dual[i])) changed++;
    inside[i] = middle;
    dual[i] = value;
  }
  return changed;
}

/** The step along `rates` at which the smoothed objective is least. Its derivative is piecewise linear in the step. */
function lineMinimum({ rows, residuals, rates, lower, upper }: Programme, curvature: number, linear: number): number {
  let step = 1;
  let low = 0;
  let high = Infinity;
  for (let attempt = 0; attempt < 80; attempt++) {
    let fall = linear;
    let bend = 0;
    for (let i = 0; i < rows; i++) {
      const slope = curvature * (residuals[i] - step * rates[i]);
      if (slope > lower[i] && slope < upper[i]) bend += curvature * rates[i] * rates[i];
      fall += rates[i] * Math.min(upper[i], Math.max(lower[i], slope));
    }
    if (Math.abs(fall) <= 1e-9 * step * bend || high - low <= 1e-9 * step) return step;
    if (fall > 0) low = step;
    else high = step;
    const newton = step + fall / bend;
    const bracketed = high === Infinity ? 4 * step : (low + high) / 2;
    step = newton > low && newton < high ? newton : bracketed;
  }
  return high === Infinity ? Infinity : step;
}

/**
 * The finite smoothing algorithm of Madsen and Nielsen (1993) and Chen (2007). Newton's method minimises a loss that
 * is quadratic within a threshold of zero. With the zones fixed that minimiser is linear in the threshold, so its limit
 * can be tested for being the exact solution; if it is not, the threshold shrinks. Returns false if it ran out of
 * iterations.
 */
export function finiteSmoothing(programme: Programme, search: Search, normal: NormalEquations): boolean {
  const { rows, cols, residuals, rates, coefficients, dual } = programme;
  const { shrinkRatio = defaultRatio(programme), maxIterations } = search.settings;
  const inside = new Float64Array(rows);
  const move = (direction: Float64Array, step: number): void => {
    direction.forEach((value, j) => (coefficients[j] += step * value));
    programme.kernels.axpy(rows, -step, rates, residuals);
  };
  programme.updateResiduals();
  const start = 4 * quantile(residuals.map(Math.abs), Math.min(1, 0.2 + (2 * cols) / rows));
  const floor = Math.max(1e-9 * start, 1e3 * search.residualTolerance(coefficients));
  let iterations = 0;
  for (let threshold = start; threshold > floor; threshold *= shrinkRatio) {
    const curvature = search.unit / threshold;
    for (let attempt = 0; attempt < 50; attempt++) {
      const changed = assignZones(programme, curvature, inside);
      if (attempt > 0 && changed === 0) break;
      if (iterations++ >= (maxIterations ?? 2000)) return maxIterations === undefined;
      if (changed > 0) normal.factor(inside, 1e-11);
      programme.updateGradient();
      const direction = normal.solve(programme.gradient).map((value) => value / curvature);
      programme.multiply(direction, rates);
      const step = lineMinimum(programme, curvature, dot(programme.linear, direction));
      if (!Number.isFinite(step)) return true;
      move(direction, step);
      search.record('finite-smoothing', () => ({
        objective: programme.objective(),
        threshold,
        zoneChanges: changed,
        step,
      }));
    }
    const toLimit = normal.solve(programme.multiplyTransposed(inside.map((middle, i) => middle * residuals[i])));
    programme.multiply(toLimit, rates);
    const exact = inside.every((middle, i) => {
      const left = residuals[i] - rates[i];
      return Math.abs(left) <= 1e-6 * threshold || (!middle && left > 0 === dual[i] > programme.lower[i]);
    });
    move(toLimit, exact ? 1 : 1 - shrinkRatio);
    if (exact) break;
  }
  return true;
}
