import { isBorrowed, readColumn } from './borrowed';
import type { Kernels } from './kernels/kernels';
import { takeRows, type DenseMatrix } from './matrix';
import { Workspace } from './workspace';

/** A matrix up to this many entries is copied into the workspace once; a larger one passes through it in panels. */
const RESIDENT_ENTRIES = 12e6;
/** A copy of more entries than this, into untouched memory, costs as much as several passes in panels, so it waits for them. */
const COSTLY_COPY = { entries: 2e6, passes: 16 };

/** A wider matrix gets no room for a dense square. */
export const MOST_SQUARE_COLUMNS = 12000;

/** The symmetric matrix with this upper triangle. */
export function fromUpper(size: number, upper: Float64Array): DenseMatrix {
  const data = upper.slice();
  for (let j = 0; j < size; j++) for (let i = 0; i < j; i++) data[i * size + j] = data[j * size + i];
  return { rows: size, cols: size, data };
}

/** Receives rows `start` to `start + count` as a column-major block whose columns lie `ld` apart. */
export type PanelVisitor = (panel: Float64Array, ld: number, start: number, count: number) => void;

/** Rows per panel: enough to make copying efficient, few enough for a panel to stay in cache. */
export function panelRows(x: { rows: number; cols: number }): number {
  // The extra 8 keep columns from landing on the same cache sets.
  const height = [
    { cols: 24, rows: 2048 },
    { cols: 64, rows: 1024 },
    { cols: 256, rows: 512 },
  ].find(({ cols }) => x.cols <= cols);
  return Math.max(1, Math.min(x.rows, (height?.rows ?? 128) + 8));
}

/**
 * A dense matrix within reach of the SIMD kernels, for repeated products. Vectors may be any `Float64Array`.
 * Call `release` when done.
 */
export class PanelMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly space: Workspace;
  readonly kernels: Kernels;
  /** The most rows that a panel holds. */
  readonly panelRows: number;
  /** The rows taken. With `only`, it is valid until the release. */
  readonly matrix: DenseMatrix;
  /** The passes to make until the matrix is in `#store`. The last of them copies it there, while it is in the cache. */
  #passesLeft: number;
  readonly #store: Float64Array;
  readonly #columns: Float64Array[] = [];
  readonly #panel: Float64Array;
  readonly #rowVector: Float64Array;
  readonly #colVector: Float64Array;
  readonly #square: Float64Array;
  readonly #scratch: Float64Array;

  /**
   * `spare` is room for the caller's own arrays in `space`, in doubles. `once` says that the matrix will be passed over
   * only once, so that keeping a copy is not worth while. `only` takes just these rows.
   */
  constructor(
    x: DenseMatrix,
    { spare = 0, once = false, only }: { spare?: number; once?: boolean; only?: Int32Array } = {},
  ) {
    const { cols } = x;
    const rows = only?.length ?? x.rows;
    this.rows = rows;
    this.cols = cols;
    this.panelRows = panelRows({ rows, cols });
    const isKept = rows === this.panelRows || (!once && rows * cols <= (only ? 10 : 1) * RESIDENT_ENTRIES);
    const panel = this.panelRows * cols;
    const stored = isKept ? rows * cols : 0;
    // Only the pages that are touched cost anything; a matrix too wide for the square has no use for it.
    const square = cols <= MOST_SQUARE_COLUMNS ? cols * cols : 0;
    this.space = new Workspace(stored + this.panelRows + cols + 2 * panel + square + spare + (only ? rows : 0));
    this.kernels = this.space.kernels;
    this.#store = this.space.take(stored);
    this.#passesLeft = isKept ? 0 : Infinity;
    if (!only && rows > this.panelRows && stored > COSTLY_COPY.entries)
      this.#passesLeft = this.space.isFresh ? COSTLY_COPY.passes : 1;
    this.matrix = only ? this.#takeRows(x, only) : x;
    if (!only && this.#passesLeft === 0) this.#store.set(x.data);
    this.#panel = this.space.take(this.#passesLeft > 0 ? panel : 0);
    this.#rowVector = this.space.take(this.panelRows);
    this.#colVector = this.space.take(cols);
    this.#scratch = this.space.take(panel);
    this.#square = this.space.take(square);
  }

  #takeRows(x: DenseMatrix, only: Int32Array): DenseMatrix {
    if (this.#passesLeft > 0) return takeRows(x, only);
    if (isBorrowed(x) || !this.#owns(x.data)) return takeRows(x, only, this.#store);
    this.kernels.gatherRows(only.length, x.cols, x.data, x.rows, this.space.copyRows(only), this.#store);
    return { rows: only.length, cols: x.cols, data: this.#store };
  }

  /**
   * The matrix where the kernels can read it, if it has been copied there.
   * @internal
   */
  get resident(): DenseMatrix | undefined {
    return this.#passesLeft === 0 ? { rows: this.rows, cols: this.cols, data: this.#store } : undefined;
  }

  eachPanel(visit: PanelVisitor): void {
    const { rows, cols, panelRows: ld } = this;
    const isCopied = this.#passesLeft > 0;
    const isStored = this.#passesLeft <= 1;
    const distance = isStored ? rows : ld;
    for (let start = 0; start < rows; start += ld) {
      const count = Math.min(ld, rows - start);
      const panel = isStored ? this.#store.subarray(start) : this.#panel;
      if (isCopied)
        for (let j = 0; j < cols; j++) panel.set(this.#column(j).subarray(start, start + count), j * distance);
      visit(panel, distance, start, count);
    }
    if (isCopied) this.#passesLeft--;
  }

  #column(j: number): Float64Array {
    return (this.#columns[j] ??= readColumn(this.matrix, j));
  }

  #owns(vector: Float64Array): boolean {
    return this.space.reaches(vector);
  }

  /** Whether one call of a kernel can do a whole product. It does not depend on when a copy was made, and so nor does rounding. */
  #isWithinOneCall(vector: Float64Array): boolean {
    return this.#passesLeft === 0 && this.#store.length <= COSTLY_COPY.entries && this.#owns(vector);
  }

  /** Elements of a vector as the kernels can read them. */
  #part(vector: Float64Array, start: number, count: number): Float64Array {
    const part = vector.subarray(start, start + count);
    if (this.#owns(vector)) return part;
    this.#rowVector.set(part);
    return this.#rowVector;
  }

  /** Xb. */
  multiply(b: ArrayLike<number>, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { kernels, rows, cols } = this;
    this.#colVector.set(b);
    if (this.#isWithinOneCall(out)) {
      kernels.multiply(rows, cols, 1, this.#store, rows, this.#colVector, out.fill(0));
      return out;
    }
    this.eachPanel((panel, ld, start, count) => {
      kernels.multiply(count, cols, 1, panel, ld, this.#colVector, this.#rowVector.fill(0));
      out.set(this.#rowVector.subarray(0, count), start);
    });
    return out;
  }

  /** X'v. */
  multiplyTransposed(v: Float64Array, out: Float64Array = new Float64Array(this.cols)): Float64Array {
    const { kernels, rows, cols } = this;
    const sum = this.#colVector.fill(0);
    if (this.#isWithinOneCall(v)) kernels.multiplyTransposed(rows, cols, this.#store, rows, v, sum);
    else {
      this.eachPanel((panel, ld, start, count) =>
        kernels.multiplyTransposed(count, cols, panel, ld, this.#part(v, start, count), sum),
      );
    }
    out.set(sum);
    return out;
  }

  /** out += factor × row i. */
  addRow(i: number, factor: number, out: Float64Array): void {
    const { rows, cols } = this;
    const store = this.#store;
    if (this.#passesLeft === 0) for (let j = 0; j < cols; j++) out[j] += factor * store[j * rows + i];
    else for (let j = 0; j < cols; j++) out[j] += factor * this.#column(j)[i];
  }

  /**
   * Row i times b.
   * @internal
   */
  rowProduct(i: number, b: Float64Array): number {
    const { rows, cols } = this;
    const store = this.#store;
    let sum = 0;
    if (this.#passesLeft === 0) for (let j = 0; j < cols; j++) sum += store[j * rows + i] * b[j];
    else for (let j = 0; j < cols; j++) sum += this.#column(j)[i] * b[j];
    return sum;
  }

  /** X'WX, for W = diag(weights). */
  gram(weights?: Float64Array): DenseMatrix {
    const { kernels, cols, panelRows: ldScratch } = this;
    if (this.#square.length < cols * cols)
      throw new RangeError(`A dense cross-product of ${cols} columns is too large.`);
    const sum = this.#square.fill(0);
    this.eachPanel((panel, ld, start, count) => {
      if (weights)
        kernels.scaleRows(count, cols, panel, ld, this.#part(weights, start, count), this.#scratch, ldScratch);
      kernels.cross(
        count,
        cols,
        cols,
        1,
        panel,
        ld,
        weights ? this.#scratch : panel,
        weights ? ldScratch : ld,
        sum,
        cols,
        true,
      );
    });
    return fromUpper(cols, sum);
  }

  /** The length of each row of XU, for an upper triangular U. With U = R⁻¹ these are the root leverages. */
  rowNorms(upper: DenseMatrix, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { kernels, cols, panelRows: ldScratch } = this;
    this.#square.set(upper.data);
    this.eachPanel((panel, ld, start, count) => {
      kernels.product(count, cols, cols, panel, ld, this.#square, cols, this.#scratch, ldScratch, true);
      kernels.rowNorms(count, cols, this.#scratch, ldScratch, this.#rowVector);
      out.set(this.#rowVector.subarray(0, count), start);
    });
    return out;
  }

  release(): void {
    this.space.release();
  }
}

/** Makes one pass over a matrix. */
export function withPanels<Result>(x: DenseMatrix, spare: number, work: (panels: PanelMatrix) => Result): Result {
  const panels = new PanelMatrix(x, { spare, once: true });
  try {
    return work(panels);
  } finally {
    panels.release();
  }
}
