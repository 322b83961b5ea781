import { Cholesky } from './cholesky';
import type { SparseMatrix } from './matrix';
import { gram, multiply, multiplyTransposed } from './products';
import { SparseCholesky } from './sparse-cholesky';
import { tally, tallyColumns } from './tally';

/**
 * Takes the mean off each column that has no zeros, if a constant column is there to absorb it. That keeps a large
 * offset, as of a time stamp, from swamping the normal equations. Column j loses `shifts[j]` times column `constant`.
 */
export function centreFullColumns(x: SparseMatrix): { x: SparseMatrix; constant: number; shifts: Float64Array } {
  const entries = (values: Float64Array, j: number): Float64Array => values.subarray(x.colStart[j], x.colStart[j + 1]);
  const full = Array.from({ length: x.cols }, (_, j) => j).filter((j) => x.colStart[j + 1] - x.colStart[j] === x.rows);
  const isConstant = (values: Float64Array): boolean => {
    const { over, under, squares } = tally(values, values[0]);
    return values[0] !== 0 && over - under + squares === 0;
  };
  const constant = full.find((j) => isConstant(entries(x.values, j))) ?? -1;
  const shifts = new Float64Array(x.cols);
  if (constant < 0 || full.length === 1 || x.rows === 0) return { x, constant, shifts };
  const values = x.values.slice();
  for (const j of full.filter((other) => other > constant)) {
    const own = entries(values, j);
    const { over, under } = tally(own, own[0]);
    const mean = own[0] + (over + under) / x.rows;
    for (let i = 0; i < x.rows; i++) own[i] -= mean;
    shifts[j] = mean / x.values[x.colStart[constant]];
  }
  return { x: { ...x, values }, constant, shifts };
}

/** With few columns, a dense factor settles the usual case sooner than the pattern of a sparse one can be found. */
function isClearlyIndependent(x: SparseMatrix): boolean {
  return x.cols <= 350 && new Cholesky(gram(x)).smallestPivot > 1e-6;
}

/** The columns of a sparse matrix that earlier columns span, in ascending order. */
export function dependentSparseColumns(matrix: SparseMatrix): number[] {
  const { x } = centreFullColumns(matrix);
  const lengths = tallyColumns(x).map(({ squares }) => Math.sqrt(squares));
  if (isClearlyIndependent(x)) return [];
  const factor = new SparseCholesky(x);
  try {
    // The factorisation meets dependencies in its own order. Each is a null vector; in echelon form from the right,
    // each null vector ends in the column that a pass from left to right would drop.
    const echelon = new Map<number, Map<number, number>>();
    for (const j of factor.factor(undefined, 1e-10)) {
      const vector = new Float64Array(x.cols);
      vector[j] = 1;
      for (let pass = 0; pass < (lengths[j] > 0 ? 2 : 0); pass++) {
        factor.solve(multiplyTransposed(x, multiply(x, vector))).forEach((value, k) => (vector[k] -= value));
      }
      if (lengths[j] > 0) for (let k = 0; k < x.cols; k++) vector[k] *= lengths[k] / lengths[j];
      for (let last = x.cols - 1; last >= 0; last--) {
        const size = vector[last];
        if (Math.abs(size) < 1e-7) continue;
        const earlier = echelon.get(last);
        if (earlier) for (const [k, value] of earlier) vector[k] -= size * value;
        else {
          const entries = new Map<number, number>();
          for (let k = 0; k <= last; k++) if (Math.abs(vector[k]) > 1e-12) entries.set(k, vector[k] / size);
          echelon.set(last, entries);
          break;
        }
      }
    }
    return [...echelon.keys()].sort((a, b) => a - b);
  } finally {
    factor.release();
  }
}
