import { column, fromColumns, gather, rowOf, takeRows, transpose, zeros } from './matrix';
import type { DenseMatrix, Matrix, SameKind } from './matrix';
import { product } from './products';
import { range } from './summaries';
import { times } from './vectors';

/** Views that share the matrix's memory. */
export function columnsOf(x: DenseMatrix): Float64Array[] {
  return range(x.cols).map((j) => column(x, j));
}

/** Copies. */
export function rowsOf(x: DenseMatrix): Float64Array[] {
  return range(x.rows).map((i) => rowOf(x, i));
}

/** There must be at least one row. */
export function fromRows(rows: readonly ArrayLike<number>[]): DenseMatrix {
  return transpose(fromColumns(rows[0].length, rows));
}

export function mapColumns(x: DenseMatrix, change: (values: Float64Array, j: number) => Float64Array): DenseMatrix {
  return fromColumns(x.rows, columnsOf(x).map(change));
}

/** The different rows, in the order in which they first appear. */
export function distinctRows(x: DenseMatrix): DenseMatrix {
  const byValues = new Map(rowsOf(x).map((row) => [row.join(), row]));
  return transpose(fromColumns(x.cols, [...byValues.values()]));
}

/** Every product of a column of `a` and one of `b`; those of `a` vary fastest. */
export function rowTensor(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  const products = columnsOf(b).flatMap((second) => columnsOf(a).map((first) => times(first, second)));
  return fromColumns(a.rows, products);
}

/** V·diag(values)·V', for eigenvectors V. */
export function withSpectrum(vectors: DenseMatrix, values: Float64Array): DenseMatrix {
  const scaled = mapColumns(vectors, (vector, j) => times(vector, values[j]));
  return product(scaled, transpose(vectors));
}

/** The matrix times a number. */
export function scaleMatrix(matrix: DenseMatrix, factor: number): DenseMatrix {
  return { ...matrix, data: matrix.data.map((value) => value * factor) };
}

/** The columns of some matrices that have the same rows, one matrix after another. */
export function sideBySide(blocks: readonly DenseMatrix[]): DenseMatrix {
  const cols = blocks.reduce((count, block) => count + block.cols, 0);
  const all = zeros(blocks[0].rows, cols);
  let start = 0;
  for (const { rows, cols: own, data } of blocks) {
    all.data.set(data.subarray(0, rows * own), start);
    start += rows * own;
  }
  return all;
}

/** A + factor·B. */
export function sumOf(a: DenseMatrix, b: DenseMatrix, factor = 1): DenseMatrix {
  return { ...a, data: plus(a.data, b.data, factor) };
}

/** A + diag(values). */
export function addToDiagonal(a: DenseMatrix, values: ArrayLike<number>): DenseMatrix {
  const data = a.data.slice();
  for (let j = 0; j < a.cols; j++) data[j * a.rows + j] += values[j];
  return { ...a, data };
}

/** ABA'. */
export function congruent(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  return product(a, product(b, transpose(a)));
}

export function diagonalOf({ rows, data }: DenseMatrix): Float64Array {
  return Float64Array.from({ length: rows }, (_, j) => data[j * rows + j]);
}

/** The sum of squares of each row. */
export function rowSquares({ rows, cols, data }: DenseMatrix): Float64Array {
  const squares = new Float64Array(rows);
  for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) squares[i] += data[j * rows + i] ** 2;
  return squares;
}

/** The Euclidean length of each row. Of an L with LL' a covariance, these are the standard errors. */
export function rowLengths(x: DenseMatrix): Float64Array {
  return rowSquares(x).map(Math.sqrt);
}

/** The correlations of a covariance matrix. */
export function correlationOf(covariance: DenseMatrix): DenseMatrix {
  const { rows, data } = covariance;
  const errors = diagonalOf(covariance).map(Math.sqrt);
  return { ...covariance, data: data.map((value, at) => value / errors[at % rows] / errors[Math.floor(at / rows)]) };
}

/** a − b. */
export function difference(a: Float64Array, b: ArrayLike<number>): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] - b[i];
  return result;
}

/** a + factor·b. */
export function plus(a: Float64Array, b: ArrayLike<number>, factor = 1): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] + factor * b[i];
  return result;
}

/** Some rows of a weighted regression, in the order given. */
export function takeWeighted<M extends Matrix>(
  { x, y, weights }: { readonly x: M; readonly y: Float64Array; readonly weights: Float64Array },
  rows: ArrayLike<number>,
): { x: SameKind<M>; y: Float64Array; weights: Float64Array } {
  return { x: takeRows(x, rows), y: gather(y, rows), weights: gather(weights, rows) };
}
