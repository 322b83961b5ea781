import { identity, transpose, type DenseMatrix } from './matrix';
import { gram } from './products';
import { withWorkspace } from './workspace';

/** R'R = A for a symmetric positive semi-definite A. Columns that depend on earlier ones are left out of solves. */
export class Cholesky {
  /** The upper triangular R. A dependent column has a row of zeros. */
  readonly upper: DenseMatrix;
  readonly rank: number;
  /** The smallest share of its diagonal entry that a pivot kept: near 1 for orthogonal columns, 0 for dependent ones. */
  readonly smallestPivot: number;

  /** @param tolerance a pivot under this share of its diagonal entry counts as zero */
  constructor(a: DenseMatrix, tolerance = 1e-13) {
    const p = a.cols;
    [this.rank, this.upper] = withWorkspace(p * p + p, (space, kernels) => {
      const r = space.copy(a.data);
      const floor = space.take(p);
      for (let j = 0; j < p; j++) floor[j] = Math.max(0, tolerance * r[j * p + j]);
      return [kernels.cholesky(p, r, floor), { rows: p, cols: p, data: r.slice() }] as const;
    });
    let smallest = this.rank < p ? 0 : 1;
    for (let j = 0; j < p && smallest > 0; j++)
      smallest = Math.min(smallest, this.upper.data[j * p + j] ** 2 / a.data[j * p + j]);
    this.smallestPivot = smallest;
  }

  /** A⁻¹b, with 0 for the dependent columns. */
  solve(b: ArrayLike<number>): Float64Array {
    const p = this.upper.cols;
    return withWorkspace(p * p + p, (space, kernels) => {
      const r = space.copy(this.upper.data);
      const x = space.copy(b);
      kernels.solveUpperTransposed(p, r, x);
      kernels.solveUpper(p, r, x);
      return x.slice();
    });
  }

  /** A⁻¹, with zero rows and columns for the dependent columns. */
  inverse(): DenseMatrix {
    return gram(transpose(invertUpper(this.upper)));
  }

  logDeterminant(): number {
    const { cols, data } = this.upper;
    let sum = 0;
    for (let j = 0; j < cols; j++) sum += 2 * Math.log(data[j * cols + j]);
    return sum;
  }
}

/** The inverse of an upper triangular matrix; a zero on the diagonal gives a zero row and column. */
export function invertUpper(upper: DenseMatrix): DenseMatrix {
  const p = upper.cols;
  return withWorkspace(2 * p * p, (space, kernels) => {
    const r = space.copy(upper.data);
    const inverse = space.copy(identity(p).data);
    for (let j = 0; j < p; j++) kernels.solveUpper(p, r, inverse.subarray(j * p));
    return { rows: p, cols: p, data: inverse.slice() };
  });
}
