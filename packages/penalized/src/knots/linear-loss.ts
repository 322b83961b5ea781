import type { Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { Fitter } from '../engine/fitter';
import type { Rows } from '../engine/linear-programme';
import { normOf } from '../engine/shapes';
import type { Stack } from '../engine/stack';

/** A corner of a path, on the scaled columns. */
export interface Knot {
  readonly lambda: number;
  /** The position on a path along which λ is fixed. */
  readonly inverseRidge?: number;
  readonly beta: Float64Array;
}

interface Vertex {
  readonly beta: Float64Array;
  readonly loss: number;
  readonly norm: number;
}

export function lassoCosts({ scaled }: Stack, lambda: number): Float64Array {
  return scaled.factor.map((factor) => (factor > 0 ? lambda : Infinity)).fill(0, 0, scaled.first);
}

/**
 * Every vertex of the lasso path of a piecewise linear loss, each with the λ at which the next takes over. The least
 * objective is concave in λ, and each vertex is a line that touches it. Where two such lines cross, either the optimum
 * is no lower, and they are neighbours, or it is a new vertex between them (Eisner and Severance 1976).
 */
export function linearKnots(runtime: Runtime, stack: Stack, data: Rows, most: number): Knot[] {
  return closing(new Fitter(runtime, stack), (fitter) => {
    fitter.data = data;
    const at = (lambda: number): Vertex => {
      const { beta, loss } = fitter.solve({ l1: lassoCosts(stack, lambda) });
      return { beta, loss, norm: normOf('l1', beta.subarray(stack.scaled.first)) };
    };
    const knots: Knot[] = [];
    // A trace of penalty picks, among the unpenalised fits, the one of least norm.
    const pending = [at(1e-8 * Math.min(...stack.scaled.size.filter((size) => size > 0)))];
    let current = at(Infinity);
    const noise = 1e-12 * current.loss;
    while (pending.length > 0 && knots.length < most) {
      const next = pending[pending.length - 1];
      if (current.loss - next.loss <= noise || next.norm <= current.norm) {
        pending.pop();
        continue;
      }
      const lambda = (current.loss - next.loss) / (next.norm - current.norm);
      const between = at(lambda);
      if (between.loss + lambda * between.norm < current.loss + lambda * current.norm - noise) pending.push(between);
      else {
        knots.push({ lambda, beta: current.beta });
        current = next;
      }
    }
    return pending.length > 0 ? knots : [...knots, { lambda: 0, beta: current.beta }];
  });
}
