// A large matrix whose columns exist already. To copy them into fresh memory can take longer than a whole fit, so that
// waits until someone asks for `data`. Products and the taking of rows never do.
import type { DenseMatrix } from './matrix';

const borrowed = new WeakMap<DenseMatrix, readonly Float64Array[]>();

/** The columns must not change while the matrix is in use. */
export function borrowColumns(rows: number, columns: readonly Float64Array[]): DenseMatrix {
  let data: Float64Array | undefined;
  const matrix = {
    rows,
    cols: columns.length,
    get data(): Float64Array {
      if (data) return data;
      data = new Float64Array(rows * columns.length);
      for (const [j, values] of columns.entries()) data.set(values, j * rows);
      borrowed.delete(matrix);
      return data;
    },
  };
  borrowed.set(matrix, columns);
  return matrix;
}

export function isBorrowed(x: DenseMatrix): boolean {
  return borrowed.has(x);
}

/** Column j, only to be read. */
export function readColumn(x: DenseMatrix, j: number): Float64Array {
  return borrowed.get(x)?.[j] ?? x.data.subarray(j * x.rows, (j + 1) * x.rows);
}
