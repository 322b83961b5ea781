// Wang, Li and He (2012): Hill's estimator on each row's own fitted quantiles, for heavy tails. The k − a + 1 levels are
// (n − j)/(n + 1) for j from a = ⌊n^0.1⌋ to k. With q₀ the least of a row's quantiles, ξ = Σlog(q/q₀)/(k − a), and the
// quantile at t is q₀[(k + 1)/((n + 1)(1 − t))]^ξ. A lower tail is the upper one of −y.
import { TaulineError } from '@tauline/core';
import { mean, multiply, range, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import type { Sample } from './tails';

export interface Ladder {
  /** The coefficients at each level, of the response whose upper tail this is. */
  readonly coefficients: readonly Float64Array[];
  /** (k + 1)/(n + 1). */
  readonly share: number;
  /** The mean index of the training rows, if all rows take that. */
  readonly pooled?: number;
}

/** Each row's least quantile and its index. Both are NaN where that quantile is not above 0. */
export function readLadder(
  { coefficients, pooled }: Ladder,
  x: DenseMatrix,
): Record<'least' | 'indices', Float64Array> {
  const least = new Float64Array(x.rows).fill(Infinity);
  const logs = new Float64Array(x.rows);
  for (const b of coefficients) {
    const fitted = multiply(x, b);
    for (let i = 0; i < x.rows; i++) {
      least[i] = fitted[i] > 0 ? Math.min(least[i], fitted[i]) : NaN;
      logs[i] += Math.log(fitted[i]);
    }
  }
  const count = coefficients.length;
  const indices = logs.map((total, i) => (total - count * Math.log(least[i])) / (count - 1));
  return {
    least,
    indices: pooled === undefined ? indices : indices.map((index) => (Number.isNaN(index) ? NaN : pooled)),
  };
}

/** @param sample has the tail as its lower one */
export function fitLadder(
  sample: Sample,
  tailShare: number | undefined,
  commonIndex: boolean,
): Ladder & { readonly meanIndex: number } {
  const n = sample.y.length;
  const first = Math.floor(n ** 0.1);
  const last = tailShare === undefined ? Math.floor(4.5 * Math.cbrt(n)) : Math.floor(tailShare * n);
  if (last < first + 2 || 2 * last > n)
    throw new TaulineError(
      'too-few-rows',
      `The method "wang-li-he" cannot read a tail of ${last} among ${n} rows. Change "tailShare".`,
    );
  const coefficients = range(last - first + 1).map((j) => times(sample.fitAt((first + j + 1) / (n + 1)), -1));
  const ladder = { coefficients, share: (last + 1) / (n + 1) };
  const indices = readLadder(ladder, sample.x).indices.filter(Number.isFinite);
  if (indices.length < n / 2) {
    const cure = 'Use "pareto", which needs neither.';
    throw new TaulineError(
      'not-estimable',
      `The method "wang-li-he" needs an upper tail above 0, or a lower one below 0. ${cure}`,
    );
  }
  const meanIndex = mean(indices);
  return { ...ladder, meanIndex, ...(commonIndex && { pooled: meanIndex }) };
}
