// Paths of the elastic net with the check loss. Along each, the coefficients and the (scaled) duals are piecewise
// linear, so a short step measures their rates, and those give the next event. Each knot is then solved afresh, so
// errors do not build up.
import type { Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { gather, maxAbs, multiply } from '@tauline/numeric';
import { difference, support } from '@tauline/numeric/internal';
import { Fitter, type Solved } from '../engine/fitter';
import type { Stack } from '../engine/stack';
import { lassoCosts, type Knot } from './linear-loss';

interface Probe extends Solved {
  readonly lambda: number;
  /** The multiplier that makes the duals and scores linear along the path. */
  readonly scale: number;
}

/**
 * The distance from `far` to the next event, in steps like that from `near` to `far`: a coefficient or a residual
 * reaches zero, a dual reaches its bound, or a score reaches λ.
 * @param top the size of the largest score
 */
function stepsToEvent(stack: Stack, near: Probe, far: Probe, top: number): number {
  const { first, cols } = stack.scaled;
  let steps = Infinity;
  const offer = (before: number, after: number, noise: number): void => {
    if (after > noise && before - after > noise) steps = Math.min(steps, after / (before - after));
  };
  const offerDual = (room: (probe: Probe) => number, noise: number): void =>
    offer((room(near) * near.scale) / far.scale, room(far), noise);
  const set = support(far.beta.map((value, j) => Math.abs(value) + Math.abs(near.beta[j])));
  const move = difference(far.beta, near.beta);
  const fall = multiply(stack.take(set), gather(move, set));
  for (let j = first; j < cols; j++) {
    offer(Math.abs(near.beta[j]), Math.abs(far.beta[j]), 1e-10 * far.loss);
    for (const sign of far.beta[j] === 0 ? [1, -1] : [])
      offerDual(({ lambda, scores }) => lambda - sign * scores[j], 1e-9 * top);
  }
  far.residuals.forEach((r, i) => {
    const weight = stack.weights[i];
    const upper = stack.weights[i] * stack.rowTau[i];
    offer(Math.abs(r + fall[i]), Math.abs(r), 1e-9 * far.loss);
    offerDual(({ dual }) => upper - dual[i], 1e-7 * weight);
    offerDual(({ dual }) => dual[i] - upper + weight, 1e-7 * weight);
  });
  return steps;
}

function trimmed({ beta }: Solved): Float64Array {
  return beta.map((value) => (Math.abs(value) < 1e-7 * maxAbs(beta) ? 0 : value));
}

function solveNet(fitter: Fitter, stack: Stack, lambda: number, ridge: number): Solved {
  const l2 = new Float64Array(stack.cols).fill(ridge, stack.scaled.first);
  return fitter.solve({ l1: lassoCosts(stack, lambda), l2 });
}

/** The path in λ, with a fixed ridge part. */
export function netKnots(runtime: Runtime, stack: Stack, ridge: number, most: number): Knot[] {
  return closing(new Fitter(runtime, stack, { tolerance: 1e-11 }), (fitter) => {
    const at = (lambda: number): Probe => ({ ...solveNet(fitter, stack, lambda, ridge), lambda, scale: 1 });
    const empty = fitter.solve({ l1: lassoCosts(stack, Infinity) });
    const top = maxAbs(empty.scores.subarray(stack.scaled.first));
    const probe = 1e-5 * top;
    const knots: Knot[] = [{ lambda: top, beta: empty.beta }];
    for (let lambda = top; lambda > 0 && knots.length < most;) {
      const from = lambda - 2 * probe;
      lambda = from > 0 ? Math.max(0, from - probe * stepsToEvent(stack, at(from + probe), at(from), top)) : 0;
      knots.push({ lambda, beta: trimmed(at(lambda)) });
    }
    return knots;
  });
}

/** The path in 1/ridge at a fixed λ, from no slopes to the lasso fit, which holds from the last knot on. */
export function ridgeKnots(runtime: Runtime, stack: Stack, lambda: number, most: number): Knot[] {
  return closing(new Fitter(runtime, stack, { tolerance: 1e-11 }), (fitter) => {
    const at = (scale: number): Probe => ({ ...solveNet(fitter, stack, lambda, 1 / scale), lambda, scale });
    const empty = fitter.solve({ l1: lassoCosts(stack, Infinity) });
    const top = maxAbs(empty.scores.subarray(stack.scaled.first));
    const knots: Knot[] = [{ lambda, inverseRidge: 0, beta: empty.beta }];
    if (top <= lambda || empty.loss === 0) return knots;
    const unit = empty.loss / (top * maxAbs(stack.scaled.size.subarray(stack.scaled.first)));
    for (let inverseRidge = 0; knots.length < most;) {
      const probe = 1e-5 * (unit + inverseRidge);
      const from = inverseRidge + 2 * probe;
      inverseRidge = from + probe * stepsToEvent(stack, at(from - probe), at(from), top);
      if (inverseRidge === Infinity) break;
      knots.push({ lambda, inverseRidge, beta: trimmed(at(inverseRidge)) });
    }
    return knots;
  });
}
