import { transpose, zeros, type DenseMatrix } from './matrix';
import { product } from './products';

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

/** ABA'. */
export function congruent(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  return product(a, product(b, transpose(a)));
}

export function diagonalOf({ rows, data }: DenseMatrix): Float64Array {
  return Float64Array.from({ length: rows }, (_, j) => data[j * rows + j]);
}

/** The Euclidean length of each row. Of an L with LL' a covariance, these are the standard errors. */
export function rowLengths({ rows, cols, data }: DenseMatrix): Float64Array {
  const squares = new Float64Array(rows);
  for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) squares[i] += data[j * rows + i] ** 2;
  return squares.map(Math.sqrt);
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
