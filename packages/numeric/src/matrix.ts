import { readColumn } from './borrowed';
import { transposeInto } from './transpose-into';

/** A column-major matrix: entry (i, j) is `data[j * rows + i]`. */
export interface DenseMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
}

/** A matrix in compressed columns: column j holds positions `colStart[j]` to `colStart[j + 1]`, with rows ascending. */
export interface SparseMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly colStart: Int32Array;
  readonly rowIndex: Int32Array;
  readonly values: Float64Array;
}

export type Matrix = DenseMatrix | SparseMatrix;

export function isSparse(x: Matrix): x is SparseMatrix {
  return 'colStart' in x;
}

export function zeros(rows: number, cols: number): DenseMatrix {
  return { rows, cols, data: new Float64Array(rows * cols) };
}

export function identity(size: number): DenseMatrix {
  const result = zeros(size, size);
  for (let j = 0; j < size; j++) result.data[j * size + j] = 1;
  return result;
}

/** Column j, as a view that shares the matrix's memory. */
export function column(x: DenseMatrix, j: number): Float64Array {
  return x.data.subarray(j * x.rows, (j + 1) * x.rows);
}

/** A copy of row i. */
export function rowOf({ rows, cols, data }: DenseMatrix, i: number): Float64Array {
  const row = new Float64Array(cols);
  for (let j = 0; j < cols; j++) row[j] = data[j * rows + i];
  return row;
}

export function fromColumns(rows: number, columns: readonly ArrayLike<number>[]): DenseMatrix {
  const result = zeros(rows, columns.length);
  columns.forEach((values, j) => result.data.set(values, j * rows));
  return result;
}

/** Builds a sparse matrix column by column. */
export class SparseBuilder {
  readonly #rows: number;
  readonly #starts = [0];
  #rowIndex: Int32Array;
  #values: Float64Array;
  #count = 0;

  constructor(rows: number, capacity = 1024) {
    this.#rows = rows;
    this.#rowIndex = new Int32Array(Math.max(1, capacity));
    this.#values = new Float64Array(Math.max(1, capacity));
  }

  /** Adds an entry to the current column, in ascending order of row. Zeros are skipped. */
  push(row: number, value: number): void {
    if (value === 0) return;
    if (this.#count === this.#values.length) {
      const rowIndex = new Int32Array(2 * this.#count);
      const values = new Float64Array(2 * this.#count);
      rowIndex.set(this.#rowIndex);
      values.set(this.#values);
      this.#rowIndex = rowIndex;
      this.#values = values;
    }
    this.#rowIndex[this.#count] = row;
    this.#values[this.#count++] = value;
  }

  /** Adds column j of `x` to the current column, `shift` rows down. */
  pushColumn(x: Matrix, j: number, shift = 0): void {
    if (isSparse(x))
      for (let k = x.colStart[j]; k < x.colStart[j + 1]; k++) this.push(x.rowIndex[k] + shift, x.values[k]);
    else for (let i = 0; i < x.rows; i++) this.push(i + shift, x.data[j * x.rows + i]);
  }

  endColumn(): void {
    this.#starts.push(this.#count);
  }

  finish(): SparseMatrix {
    return {
      rows: this.#rows,
      cols: this.#starts.length - 1,
      colStart: Int32Array.from(this.#starts),
      rowIndex: this.#rowIndex.subarray(0, this.#count),
      values: this.#values.subarray(0, this.#count),
    };
  }
}

export function toDense(x: Matrix): DenseMatrix {
  if (!isSparse(x)) return x;
  const result = zeros(x.rows, x.cols);
  for (let j = 0; j < x.cols; j++) {
    for (let k = x.colStart[j]; k < x.colStart[j + 1]; k++) result.data[j * x.rows + x.rowIndex[k]] = x.values[k];
  }
  return result;
}

export function toSparse(x: Matrix): SparseMatrix {
  if (isSparse(x)) return x;
  const builder = new SparseBuilder(x.rows);
  for (let j = 0; j < x.cols; j++) {
    builder.pushColumn(x, j);
    builder.endColumn();
  }
  return builder.finish();
}

function transposeSparse(x: SparseMatrix): SparseMatrix {
  const count = x.colStart[x.cols];
  const colStart = new Int32Array(x.rows + 1);
  const result = {
    rows: x.cols,
    cols: x.rows,
    colStart,
    rowIndex: new Int32Array(count),
    values: new Float64Array(count),
  };
  transposeInto(x, result);
  return result;
}

/** The same kind of matrix, dense or sparse, as `M`. */
export type SameKind<M extends Matrix> = M extends SparseMatrix ? SparseMatrix : DenseMatrix;

export function transpose<M extends Matrix>(x: M): SameKind<M>;
export function transpose(x: Matrix): Matrix {
  if (isSparse(x)) return transposeSparse(x);
  const result = zeros(x.cols, x.rows);
  for (let j = 0; j < x.cols; j++)
    for (let i = 0; i < x.rows; i++) result.data[i * x.cols + j] = x.data[j * x.rows + i];
  return result;
}

/** The chosen elements, in the order given. */
export function gather(
  values: Float64Array,
  indices: ArrayLike<number>,
  out: Float64Array = new Float64Array(indices.length),
): Float64Array {
  for (let k = 0; k < indices.length; k++) out[k] = values[indices[k]];
  return out;
}

export function takeColumns<M extends Matrix>(x: M, columns: ArrayLike<number>): SameKind<M>;
export function takeColumns(x: Matrix, columns: ArrayLike<number>): Matrix {
  if (!isSparse(x))
    return fromColumns(
      x.rows,
      Array.from(columns, (j) => readColumn(x, j)),
    );
  const builder = new SparseBuilder(x.rows, x.values.length);
  for (let k = 0; k < columns.length; k++) {
    builder.pushColumn(x, columns[k]);
    builder.endColumn();
  }
  return builder.finish();
}

/**
 * The chosen rows, in the order given; they may repeat.
 * @param out where to put a dense result
 */
export function takeRows<M extends Matrix>(x: M, rows: ArrayLike<number>, out?: Float64Array): SameKind<M>;
export function takeRows(x: Matrix, rows: ArrayLike<number>, out?: Float64Array): Matrix {
  if (isSparse(x)) return transpose(takeColumns(transpose(x), rows));
  const result = { rows: rows.length, cols: x.cols, data: out ?? new Float64Array(rows.length * x.cols) };
  const indices = rows instanceof Int32Array ? rows : Int32Array.from(rows);
  let j = 0;
  for (; j + 4 <= x.cols; j += 4) gatherFour(x, j, indices, result.data);
  // Going over some columns again costs less than waiting for each of the last two or three alone.
  if (j > 0 && x.cols - j > 1) gatherFour(x, x.cols - 4, indices, result.data);
  else for (; j < x.cols; j++) gather(readColumn(x, j), indices, column(result, j));
  return result;
}

/** Four columns at once, from column j, so that their cache misses overlap. */
function gatherFour(x: DenseMatrix, j: number, rows: Int32Array, to: Float64Array): void {
  const count = rows.length;
  const at = j * count;
  const first = readColumn(x, j);
  const second = readColumn(x, j + 1);
  const third = readColumn(x, j + 2);
  const fourth = readColumn(x, j + 3);
  for (let k = 0; k < count; k++) {
    const i = rows[k];
    to[at + k] = first[i];
    to[at + k + count] = second[i];
    to[at + k + 2 * count] = third[i];
    to[at + k + 3 * count] = fourth[i];
  }
}

/** The blocks one above another. The result is sparse if the first block is. */
export function stackRows<M extends Matrix>(first: M, ...others: Matrix[]): SameKind<M>;
export function stackRows(...blocks: Matrix[]): Matrix {
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  const { cols } = blocks[0];
  let shift = 0;
  if (isSparse(blocks[0])) {
    const builder = new SparseBuilder(rows, blocks[0].values.length);
    for (let j = 0; j < cols; j++, shift = 0) {
      for (const block of blocks) {
        builder.pushColumn(block, j, shift);
        shift += block.rows;
      }
      builder.endColumn();
    }
    return builder.finish();
  }
  const result = zeros(rows, cols);
  for (const block of blocks.map(toDense)) {
    for (let j = 0; j < cols; j++) result.data.set(column(block, j), j * rows + shift);
    shift += block.rows;
  }
  return result;
}

/** Each row times its factor. */
export function scaleRows(x: DenseMatrix, factors: Float64Array, out = zeros(x.rows, x.cols)): DenseMatrix {
  for (let j = 0, at = 0; j < x.cols; j++)
    for (let i = 0; i < x.rows; i++, at++) out.data[at] = x.data[at] * factors[i];
  return out;
}
