import { TaulineError } from '@tauline/core';
import { sum, withWorkspace, type DenseMatrix, type Random } from '@tauline/numeric';
import type { GramRows } from './row-cache';

/** A diagonal entry that keeps less than this share of itself is spent. */
const SPENT = 1e-13;

/** K ≈ FF'. The rows `pivots` of F form a lower triangle. */
export interface PivotedFactor {
  readonly factor: DenseMatrix;
  readonly pivots: readonly number[];
  /** The share of the trace that is left out: 0 if the factor is exact to rounding. */
  readonly omitted: number;
}

/**
 * The Cholesky factor of a positive semi-definite matrix, up to its numerical rank or `maxRank`. Each pivot is the
 * entry least explained so far. With `random`, pivots are drawn in proportion to what is unexplained (Chen, Epperly,
 * Tropp and Webber 2025), which does not spend a short factor on outlying points.
 */
export function pivotedCholesky(gram: GramRows, maxRank: number, random?: Random): PivotedFactor {
  const { diagonal } = gram;
  const n = diagonal.length;
  const most = Math.min(n, maxRank);
  return withWorkspace(n * (most + 1) + most, (space, kernels) => {
    const factor = space.take(n * most);
    const pivotRow = space.take(most);
    const left = Float64Array.from(diagonal, (value) => (value > 0 ? 1 : 0));
    const pivots: number[] = [];
    for (;;) {
      let pivot = 0;
      for (let i = 1; i < n; i++) if (left[i] > left[pivot]) pivot = i;
      const rank = pivots.length;
      if (left[pivot] <= SPENT || rank === most) {
        const omitted = left[pivot] <= SPENT ? 0 : Math.max(0, sum(left) / n);
        return { factor: { rows: n, cols: rank, data: factor.slice(0, n * rank) }, pivots, omitted };
      }
      if (random && left[pivot] > 1e-4) {
        let drawn = 0;
        let rest = random.uniform() * sum(left);
        while (drawn < n - 1 && (rest -= left[drawn]) > 0) drawn++;
        if (left[drawn] > 0.01 * left[pivot]) pivot = drawn;
      }
      const next = factor.subarray(rank * n, (rank + 1) * n);
      next.set(gram.row(pivot));
      for (let j = 0; j < rank; j++) pivotRow[j] = factor[j * n + pivot];
      kernels.multiply(n, rank, -1, factor, n, pivotRow, next);
      const root = Math.sqrt(left[pivot] * diagonal[pivot]);
      for (let i = 0; i < n; i++) {
        next[i] /= root;
        if (diagonal[i] > 0) left[i] -= (next[i] * next[i]) / diagonal[i];
        if (!(left[i] > -1e-6)) {
          const cure = 'It must be symmetric, with no negative eigenvalue; give its entries at full precision.';
          throw new TaulineError('indefinite-kernel', `The kernel matrix is not positive semi-definite. ${cure}`);
        }
      }
      next[pivot] = root;
      left[pivot] = 0;
      pivots.push(pivot);
    }
  });
}
