import { Cholesky, gather, gram, isSparse, SparseCholesky, takeRows } from '@tauline/numeric';
import { rowsWhere, type Programme } from './programme';

/** Solves X'WX·h = v for changing weights. A direction that the weights leave undetermined gets no step. */
export interface NormalEquations {
  /** @param ridge a weight added to every row */
  factor(weights: Float64Array, ridge?: number): void;
  solve(v: Float64Array): Float64Array;
  release(): void;
}

const LEAST_PIVOT = 1e-15;

export function normalEquations({ x, panels, rows }: Programme): NormalEquations {
  if (isSparse(x)) {
    const factor = new SparseCholesky(x);
    return {
      factor: (weights, ridge = 0) =>
        void factor.factor(ridge ? weights.map((weight) => weight + ridge) : weights, LEAST_PIVOT),
      solve: (v) => factor.solve(v),
      release: () => factor.release(),
    };
  }
  let factor: Cholesky;
  let plain: Float64Array | undefined;
  return {
    factor(weights, ridge = 0) {
      const used = ridge ? rowsWhere(rows, (i) => weights[i] > 0) : undefined;
      const few = used && used.length > 0 && used.length < rows / 2;
      const cross = few || !panels ? gram(takeRows(x, used ?? []), gather(weights, used ?? [])) : panels.gram(weights);
      if (ridge) (plain ??= gram(x).data).forEach((value, k) => (cross.data[k] += ridge * value));
      factor = new Cholesky(cross, LEAST_PIVOT);
    },
    solve: (v) => factor.solve(v),
    release: () => {},
  };
}
