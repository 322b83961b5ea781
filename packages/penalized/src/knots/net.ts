import type { Runtime } from '@tauline/core';
import { gather, maxAbs, multiply } from '@tauline/numeric';
import { closing, Fitter, type Solved } from '../engine/fitter';
import { support } from '../engine/sample';
import type { Stack } from '../engine/stack';
import { lassoCosts, type Knot } from './linear-loss';

/**
 * The path in λ of the check loss with a fixed ridge part. Coefficients and duals are both piecewise linear, so a
 * short step measures their rates, and those give the next event: a coefficient or a residual reaches zero, a dual
 * reaches its bound, or a score reaches λ. Each knot is then solved afresh, so errors do not build up.
 */
export function netKnots(runtime: Runtime, stack: Stack, ridge: number, most: number): Knot[] {
  const { first, cols } = stack.scaled;
  const l2 = new Float64Array(cols).fill(ridge, first);
  return closing(new Fitter(runtime, stack, { tolerance: 1e-11 }), (fitter) => {
    const at = (lambda: number): Solved => fitter.solve({ l1: lassoCosts(stack, lambda), l2 });
    const empty = fitter.solve({ l1: lassoCosts(stack, Infinity) });
    const top = maxAbs(empty.scores.subarray(first));
    const probe = 1e-5 * top;
    const knots: Knot[] = [{ lambda: top, beta: empty.beta }];
    for (let lambda = top; lambda > 0 && knots.length < most;) {
      const from = lambda - 2 * probe;
      let step = from;
      if (from > 0) {
        const [near, far] = [at(from + probe), at(from)];
        /** An event at which a quantity, now `after` and a probe ago `before`, falls to zero. */
        const offer = (before: number, after: number, noise: number): void => {
          if (after > noise && before - after > noise) step = Math.min(step, (probe * after) / (before - after));
        };
        const set = support(far.beta.map((value, j) => Math.abs(value) + Math.abs(near.beta[j])));
        const fall = multiply(
          stack.take(set),
          gather(
            far.beta.map((value, j) => value - near.beta[j]),
            set,
          ),
        );
        for (let j = first; j < cols; j++) {
          offer(Math.abs(near.beta[j]), Math.abs(far.beta[j]), 1e-10 * far.loss);
          for (const sign of far.beta[j] === 0 ? [1, -1] : [])
            offer(from + probe - sign * near.scores[j], from - sign * far.scores[j], 1e-9 * top);
        }
        far.residuals.forEach((r, i) => {
          const upper = stack.weights[i] * stack.rowTau[i];
          offer(Math.abs(r + fall[i]), Math.abs(r), 1e-9 * far.loss);
          offer(upper - near.dual[i], upper - far.dual[i], 1e-7 * stack.weights[i]);
          offer(
            near.dual[i] - upper + stack.weights[i],
            far.dual[i] - upper + stack.weights[i],
            1e-7 * stack.weights[i],
          );
        });
      }
      lambda = from - step;
      const { beta } = at(lambda);
      knots.push({ lambda, beta: beta.map((value) => (Math.abs(value) < 1e-7 * maxAbs(beta) ? 0 : value)) });
    }
    return knots;
  });
}
