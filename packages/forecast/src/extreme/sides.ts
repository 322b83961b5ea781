// The fit of one side of the distribution, as the lower tail of sign × y.
import { requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { multiplyTransposed, sum, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { extrapolate, fitTail, type Sample, type Tail, type TailMethod } from './tails';

/** A fit to repeat, as plain data. */
export interface Problem {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly tau: readonly number[];
  readonly method: TailMethod;
  readonly tailShare: number;
}

export function signOf(tau: number): number {
  return tau > 0.5 ? -1 : 1;
}

export function shareOf(tau: number): number {
  return Number(Math.min(tau, 1 - tau).toPrecision(12));
}

/** Solves on one design. Each level starts from its own last solution. */
export class Sampler {
  readonly #session: SolverSession;
  readonly #starts = new Map<number, { coefficients: Float64Array; basis: Int32Array }>();

  constructor(
    runtime: Runtime,
    private readonly x: DenseMatrix,
  ) {
    this.#session = runtime.openSolver({ x }, { duals: false });
  }

  sample(response: Float64Array, sign: number, counts?: Float64Array): Sample {
    const { x } = this;
    const y = times(response, sign);
    const weights = counts ?? new Float64Array(x.rows).fill(1);
    const fitAt = (tau: number): Float64Array => {
      const solution = requireSolved(
        this.#session.solve({ y, tau, weights: counts, start: this.#starts.get(sign * tau) }),
      );
      if (!this.#starts.has(sign * tau)) this.#starts.set(sign * tau, solution);
      return solution.coefficients;
    };
    return { x, y, counts, centre: times(multiplyTransposed(x, weights), 1 / sum(weights)), fitAt };
  }

  close(): void {
    this.#session.close();
  }
}

/** The coefficients at each level, and the tail that each comes from. A level short of the tail is fitted directly. */
export function fitLevels(
  sampler: Sampler,
  { y, tau, method, tailShare }: Problem,
  counts?: Float64Array,
): { coefficients: Float64Array[]; tails: Map<number, Tail> } {
  const tails = new Map<number, Tail>();
  const coefficients = tau.map((level) => {
    const sign = signOf(level);
    const share = shareOf(level);
    if (share >= tailShare) return times(sampler.sample(y, sign, counts).fitAt(share), sign);
    const tail = tails.get(sign) ?? fitTail(method, sampler.sample(y, sign, counts), tailShare);
    tails.set(sign, tail);
    return times(extrapolate(tail, tailShare, share), sign);
  });
  return { coefficients, tails };
}
