import { Cholesky, gather, gram, SparseCholesky, takeRows, type SparseMatrix } from '@tauline/numeric';
import { rowsWhere, type Programme } from './programme';

/** Solves X'WX·h = v for changing weights. A direction that the weights leave undetermined gets no step. */
export interface NormalEquations {
  /** @param ridge a weight added to every row */
  factor(weights: Float64Array, ridge?: number): void;
  solve(v: Float64Array): Float64Array;
  release(): void;
}

const LEAST_PIVOT = 1e-15;

/** Up to this many sparse columns, a dense factor costs less than finding the pattern of a sparse one. */
const MOST_DENSE_COLUMNS = 350;

export function normalEquations(programme: Programme): NormalEquations {
  const { held, panels, rows, cols } = programme;
  if (!panels && cols > MOST_DENSE_COLUMNS) {
    const factor = new SparseCholesky(programme.x as SparseMatrix);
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
      const used = ridge && panels ? rowsWhere(rows, (i) => weights[i] > 0) : [];
      const isFew = used.length > 0 && used.length < rows / 2;
      const cross = isFew ? gram(takeRows(programme.x, used), gather(weights, used)) : held.gram(weights);
      if (ridge) (plain ??= held.gram().data).forEach((value, k) => (cross.data[k] += ridge * value));
      factor = new Cholesky(cross, LEAST_PIVOT);
    },
    solve: (v) => factor.solve(v),
    release: () => {},
  };
}
