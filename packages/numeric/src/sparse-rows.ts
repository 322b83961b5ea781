import type { Kernels } from './kernels/kernels';
import type { DenseMatrix, SparseMatrix } from './matrix';
import { fromUpper, MOST_SQUARE_COLUMNS } from './panels';
import { transposeInto } from './transpose-into';
import { Workspace } from './workspace';

/** A vector with an element for each row passes through the workspace in stretches of this length. */
const STRETCH = 4096;

/**
 * A sparse matrix by rows, within reach of the kernels: the sparse counterpart of a `PanelMatrix`. Vectors may be any
 * `Float64Array`. Call `release` when done.
 */
export class SparseRows {
  readonly rows: number;
  readonly cols: number;
  readonly space: Workspace;
  readonly kernels: Kernels;
  /** The transpose. It is valid until the release. */
  readonly byRow: SparseMatrix;
  readonly #rowVector: Float64Array;
  readonly #colVector: Float64Array;
  #square: Float64Array | undefined;

  /**
   * @param source a matrix, or some rows of one that is held already
   * @param spare room for the caller's own arrays in `space`, in doubles
   * @param squared whether `gram` or `rowNorms` will be called
   */
  constructor(source: SparseMatrix | { from: SparseRows; only: Int32Array }, { spare = 0, squared = false } = {}) {
    const isPart = 'only' in source;
    const { cols } = isPart ? source.from : source;
    const rows = isPart ? source.only.length : source.rows;
    const entries = isPart ? countEntries(source.from.byRow, source.only) : source.colStart[cols];
    const square = squared && cols <= MOST_SQUARE_COLUMNS ? cols * cols : 0;
    const space = new Workspace(1.5 * entries + rows / 2 + STRETCH + cols + square + spare);
    this.rows = rows;
    this.cols = cols;
    this.space = space;
    this.kernels = space.kernels;
    this.byRow = {
      rows: cols,
      cols: rows,
      colStart: space.takeIntegers(rows + 1),
      rowIndex: space.takeIntegers(entries),
      values: space.take(entries),
    };
    if (isPart) copyColumns(source.from.byRow, source.only, this.byRow);
    else transposeInto(source, this.byRow);
    this.#rowVector = space.take(STRETCH);
    this.#colVector = space.take(cols);
    if (square > 0) this.#square = space.take(square);
  }

  /** Calls a kernel on each stretch of rows, with their starts and their part of the vector that is read or written. */
  #eachStretch(
    { read, written }: { read?: Float64Array; written?: Float64Array },
    visit: (count: number, starts: Int32Array, part: Float64Array) => void,
  ): void {
    for (let start = 0; start < this.rows; start += STRETCH) {
      const count = Math.min(STRETCH, this.rows - start);
      const part = this.#rowVector.subarray(0, count);
      if (read) part.set(read.subarray(start, start + count));
      visit(count, this.byRow.colStart.subarray(start), part);
      written?.set(part, start);
    }
  }

  #takeSquare(): Float64Array {
    if (this.#square) return this.#square;
    throw new RangeError(`A dense cross-product of ${this.cols} columns is too large.`);
  }

  /** Xb. */
  multiply(b: ArrayLike<number>, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { rowIndex, values } = this.byRow;
    this.#colVector.set(b);
    this.#eachStretch({ written: out }, (count, starts, part) =>
      this.kernels.rowsMultiply(count, starts, rowIndex, values, this.#colVector, part),
    );
    return out;
  }

  /** X'v. */
  multiplyTransposed(v: Float64Array, out: Float64Array = new Float64Array(this.cols)): Float64Array {
    const { rowIndex, values } = this.byRow;
    const sum = this.#colVector.fill(0);
    this.#eachStretch({ read: v }, (count, starts, part) =>
      this.kernels.rowsTransposed(count, starts, rowIndex, values, part, sum),
    );
    out.set(sum);
    return out;
  }

  /** out += factor × row i. */
  addRow(i: number, factor: number, out: Float64Array): void {
    const { colStart, rowIndex, values } = this.byRow;
    for (let k = colStart[i]; k < colStart[i + 1]; k++) out[rowIndex[k]] += factor * values[k];
  }

  /** Row i times b. */
  rowProduct(i: number, b: Float64Array): number {
    const { colStart, rowIndex, values } = this.byRow;
    let sum = 0;
    for (let k = colStart[i]; k < colStart[i + 1]; k++) sum += values[k] * b[rowIndex[k]];
    return sum;
  }

  /** X'WX, for W = diag(weights). */
  gram(weights?: Float64Array): DenseMatrix {
    const { rowIndex, values } = this.byRow;
    const sum = this.#takeSquare().fill(0);
    if (!weights) this.#rowVector.fill(1);
    this.#eachStretch({ read: weights }, (count, starts, part) =>
      this.kernels.rowsGram(count, starts, rowIndex, values, part, this.cols, sum),
    );
    return fromUpper(this.cols, sum);
  }

  /** √(x'Ax) for each row x and a symmetric A. With A = (X'X)⁻¹ these are the root leverages. */
  rowNorms(symmetric: DenseMatrix, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { rowIndex, values } = this.byRow;
    const square = this.#takeSquare();
    square.set(symmetric.data);
    this.#eachStretch({ written: out }, (count, starts, part) =>
      this.kernels.rowsQuadratic(count, starts, rowIndex, values, this.cols, square, part),
    );
    return out;
  }

  release(): void {
    this.space.release();
  }
}

function countEntries({ colStart }: SparseMatrix, columns: Int32Array): number {
  let count = 0;
  for (let k = 0; k < columns.length; k++) count += colStart[columns[k] + 1] - colStart[columns[k]];
  return count;
}

function copyColumns(from: SparseMatrix, columns: Int32Array, to: SparseMatrix): void {
  to.colStart[0] = 0;
  for (let k = 0, next = 0; k < columns.length; k++) {
    for (let entry = from.colStart[columns[k]], end = from.colStart[columns[k] + 1]; entry < end; entry++, next++) {
      to.rowIndex[next] = from.rowIndex[entry];
      to.values[next] = from.values[entry];
    }
    to.colStart[k + 1] = next;
  }
}
