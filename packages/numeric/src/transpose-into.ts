import type { SparseMatrix } from './matrix';

function countRows(rowIndex: Int32Array, count: number, starts: Int32Array): void {
  starts.fill(0);
  for (let k = 0; k < count; k++) starts[rowIndex[k] + 1]++;
  for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
}

function placeColumn(x: SparseMatrix, j: number, next: Int32Array, { rowIndex, values }: SparseMatrix): void {
  const { rowIndex: rows, values: entries } = x;
  for (let k = x.colStart[j], end = x.colStart[j + 1]; k < end; k++) {
    const to = next[rows[k]]++;
    rowIndex[to] = j;
    values[to] = entries[k];
  }
}

/** Writes the transpose of `x` to arrays of the right lengths. */
export function transposeInto(x: SparseMatrix, result: SparseMatrix): void {
  countRows(x.rowIndex, x.colStart[x.cols], result.colStart);
  const next = result.colStart.slice();
  for (let j = 0; j < x.cols; j++) placeColumn(x, j, next, result);
}
