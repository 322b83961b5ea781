import { Cholesky, findRoot, gather, gram, maxAbs, multiply, range, sum } from '@tauline/numeric';
import { addToDiagonal, times } from '@tauline/numeric/internal';
import type { Scaled } from '../engine/sample';
import type { Knot } from './linear-loss';

/** The earliest of the events offered. */
class NextEvent {
  happen: (() => void) | undefined;
  constructor(public step: number) {}

  /** @param room how far off the event is; `rate` is how fast it nears */
  offer(room: number, rate: number, happen: () => void): void {
    if (!(rate > 0) || Math.max(0, room) / rate >= this.step) return;
    this.step = Math.max(0, room) / rate;
    this.happen = happen;
  }
}

/**
 * The lasso path of a loss whose slope is the residual clamped to [lowerᵢ, upperᵢ] (Rosset and Zhu 2007). It is linear
 * in λ until a score reaches λ, a coefficient reaches zero or a residual crosses a bound. As λ falls by 1, the active
 * coefficients move by d = (X'WX)⁻¹·sign(β), with W the weights of the rows in the quadratic piece.
 */
export function quadraticKnots(scaled: Scaled, lower: Float64Array, upper: Float64Array, most: number): Knot[] {
  const { y, weights, first, cols, size } = scaled;
  const slopes = (residuals: Float64Array): Float64Array =>
    residuals.map((r, i) => weights[i] * Math.min(upper[i], Math.max(lower[i], r)));
  const beta = new Float64Array(cols);
  const slopeAt = (intercept: number): number => -sum(slopes(y.map((value) => value - intercept)));
  if (first) beta[0] = findRoot(slopeAt, 0, maxAbs(y) || 1);
  const residuals = y.map((value) => value - beta[0]);
  const sides = residuals.map((r, i) => Number(r > upper[i]) - Number(r < lower[i]));
  const signs = new Float64Array(cols);
  let lambda = maxAbs(scaled.scores(slopes(residuals)).subarray(first));
  const knots: Knot[] = [{ lambda, beta: beta.slice() }];
  const floor = 1e-10 * lambda;
  for (let events = 0; lambda > floor && knots.length < most && events < 20 * most; events++) {
    const active = range(cols).filter((j) => j < first || signs[j] !== 0);
    const x = scaled.take(active);
    const curvature = weights.map((weight, i) => (sides[i] === 0 ? weight : 0));
    let direction: Float64Array = new Float64Array();
    let rates: Float64Array = new Float64Array(y.length);
    if (active.length > 0) {
      const normal = gram(x, curvature);
      // With too few rows in the quadratic piece the path jumps; a trace of ridge makes the jump a steep step.
      const trace = new Cholesky(normal, 1e-11).rank < active.length ? 1e-10 : 0;
      const ridge = active.map((j) => trace * size[j] ** 2);
      direction = new Cholesky(addToDiagonal(normal, ridge), 0).solve(gather(signs, active));
      rates = multiply(x, direction);
    }
    const scores = scaled.scores(slopes(residuals));
    const falls = scaled.scores(times(rates, curvature));
    const next = new NextEvent(lambda);
    for (let j = first; j < cols; j++)
      for (const sign of signs[j] === 0 && size[j] > 0 ? [1, -1] : [])
        if (1 - sign * falls[j] > 1e-9)
          next.offer(lambda - sign * scores[j], 1 - sign * falls[j], () => (signs[j] = sign));
    active.forEach((j, k) => next.offer(Math.abs(beta[j]), -signs[j] * direction[k], () => (beta[j] = signs[j] = 0)));
    rates.forEach((rate, i) => {
      // A row that is outside its quadratic piece comes back by the end that it left by. Any other may leave by either.
      const side = sides[i] || -Math.sign(rate);
      const beyond = side * (residuals[i] - (side > 0 ? upper[i] : lower[i]));
      if (sides[i] !== 0) next.offer(beyond, side * rate, () => (sides[i] = 0));
      else next.offer(-beyond, Math.abs(rate), () => (sides[i] = side));
    });
    active.forEach((j, k) => (beta[j] += next.step * direction[k]));
    rates.forEach((rate, i) => (residuals[i] -= next.step * rate));
    lambda -= next.step;
    next.happen?.();
    if (next.step > 0) knots.push({ lambda: lambda > floor ? lambda : 0, beta: beta.slice() });
  }
  return knots;
}
