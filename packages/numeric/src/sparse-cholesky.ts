import { transpose, type SparseMatrix } from './matrix';
import { Workspace } from './workspace';

/** The columns that share a row with each column. */
function adjacency(x: SparseMatrix, byRow: SparseMatrix): Set<number>[] {
  const seen = new Int32Array(x.cols).fill(-1);
  return Array.from({ length: x.cols }, (_, j) => {
    const neighbours = new Set<number>();
    seen[j] = j;
    for (let k = x.colStart[j]; k < x.colStart[j + 1]; k++) {
      const row = x.rowIndex[k];
      for (let e = byRow.colStart[row]; e < byRow.colStart[row + 1]; e++) {
        const other = byRow.rowIndex[e];
        if (seen[other] !== j) neighbours.add(other);
        seen[other] = j;
      }
    }
    return neighbours;
  });
}

/**
 * A minimum-degree order, with the pattern of each column of the factor. It stops once the remaining columns are so
 * connected that a dense factorisation of them is cheaper; those come last and have no pattern.
 */
function eliminationOrder(graph: Set<number>[]): { order: number[]; patterns: number[][] } {
  const byDegree: number[][] = graph.map(() => []);
  for (let j = graph.length - 1; j >= 0; j--) byDegree[graph[j].size].push(j);
  const done = new Uint8Array(graph.length);
  const order: number[] = [];
  const patterns: number[][] = [];
  for (let degree = 0; 6 * degree < graph.length - order.length;) {
    const j = byDegree[degree].pop();
    if (j === undefined) degree++;
    else if (!done[j] && graph[j].size === degree) {
      const pattern = [...graph[j]];
      done[j] = 1;
      order.push(j);
      patterns.push(pattern);
      for (const a of pattern) {
        graph[a].delete(j);
        for (const b of pattern) if (a !== b) graph[a].add(b);
        byDegree[graph[a].size].push(a);
        degree = Math.min(degree, graph[a].size);
      }
    }
  }
  for (let j = 0; j < graph.length; j++) if (!done[j]) order.push(j);
  return { order, patterns };
}

/**
 * Cholesky factors of X'WX for one sparse X and changing weights. The order and the pattern are found once; the dense
 * last block goes to the SIMD kernel. Call `release` when done.
 */
export class SparseCholesky {
  readonly #x: SparseMatrix;
  /** The rows of X, with columns renumbered by `#order` and ascending. */
  readonly #byRow: SparseMatrix;
  readonly #order: number[];
  /** The leading columns of the lower factor, below the diagonal; `#across` lists its entries by row. */
  readonly #lower: SparseMatrix;
  readonly #across: SparseMatrix;
  readonly #diagonal: Float64Array;
  readonly #space: Workspace;
  readonly #block: Float64Array;
  readonly #blockVector: Float64Array;

  constructor(x: SparseMatrix) {
    const byRow = transpose(x);
    const { order, patterns } = eliminationOrder(adjacency(x, byRow));
    const position = new Int32Array(x.cols);
    order.forEach((j, k) => (position[j] = k));
    this.#x = x;
    this.#order = order;
    this.#byRow = transpose(transpose({ ...byRow, rowIndex: byRow.rowIndex.map((j) => position[j]) }));

    const colStart = new Int32Array(patterns.length + 1);
    patterns.forEach((pattern, k) => (colStart[k + 1] = colStart[k] + pattern.length));
    const rowIndex = new Int32Array(colStart[patterns.length]);
    patterns.forEach((pattern, k) => rowIndex.set(Int32Array.from(pattern, (j) => position[j]).sort(), colStart[k]));
    this.#lower = {
      rows: x.cols,
      cols: patterns.length,
      colStart,
      rowIndex,
      values: new Float64Array(rowIndex.length),
    };
    this.#across = transpose({ ...this.#lower, values: this.#lower.values.map((_, k) => k) });
    this.#diagonal = new Float64Array(patterns.length);

    const size = x.cols - patterns.length;
    this.#space = new Workspace(size * size + size);
    this.#block = this.#space.take(size * size);
    this.#blockVector = this.#space.take(size);
  }

  /** Adds to `sum` the part of column k of X'WX that lies on and below the diagonal. */
  #addColumn(k: number, weights: Float64Array | undefined, sum: Float64Array): void {
    const { colStart, rowIndex, values } = this.#x;
    const { colStart: rowStart, rowIndex: columns, values: entries } = this.#byRow;
    const j = this.#order[k];
    for (let a = colStart[j]; a < colStart[j + 1]; a++) {
      const row = rowIndex[a];
      const factor = weights ? weights[row] * values[a] : values[a];
      for (let e = rowStart[row + 1] - 1; e >= rowStart[row] && columns[e] >= k; e--)
        sum[columns[e]] += factor * entries[e];
    }
  }

  /**
   * Factorises X'WX and returns the columns found dependent, which solves then leave at 0.
   * @param tolerance a pivot under this share of its diagonal entry counts as zero
   */
  factor(weights?: Float64Array, tolerance = 1e-13): number[] {
    const { colStart, rowIndex, values, rows: p, cols: leading } = this.#lower;
    const across = this.#across;
    const size = p - leading;
    const sum = new Float64Array(p);
    const dependent: number[] = [];
    for (let k = 0; k < p; k++) {
      this.#addColumn(k, weights, sum);
      const floor = tolerance * sum[k];
      for (let a = across.colStart[k]; a < across.colStart[k + 1]; a++) {
        const first = across.values[a];
        const factor = values[first];
        for (let e = first, end = colStart[across.rowIndex[a] + 1]; e < end; e++)
          sum[rowIndex[e]] -= factor * values[e];
      }
      if (k >= leading) {
        this.#blockVector[k - leading] = floor;
        for (let i = k; i < p; i++) this.#block[(i - leading) * size + k - leading] = sum[i];
        sum.fill(0, k);
        continue;
      }
      const root = (this.#diagonal[k] = sum[k] > floor ? Math.sqrt(sum[k]) : 0);
      if (root === 0) dependent.push(this.#order[k]);
      for (let e = colStart[k]; e < colStart[k + 1]; e++) {
        values[e] = root === 0 ? 0 : sum[rowIndex[e]] / root;
        sum[rowIndex[e]] = 0;
      }
    }
    this.#space.kernels.cholesky(size, this.#block, this.#blockVector);
    for (let k = 0; k < size; k++) if (this.#block[k * size + k] === 0) dependent.push(this.#order[leading + k]);
    return dependent;
  }

  /** (X'WX)⁻¹b, for the weights last factorised. */
  solve(b: ArrayLike<number>): Float64Array {
    const { colStart, rowIndex, values, rows: p, cols: leading } = this.#lower;
    const diagonal = this.#diagonal;
    const x = Float64Array.from(this.#order, (j) => b[j]);
    for (let k = 0; k < leading; k++) {
      x[k] = diagonal[k] === 0 ? 0 : x[k] / diagonal[k];
      for (let e = colStart[k]; e < colStart[k + 1]; e++) x[rowIndex[e]] -= values[e] * x[k];
    }
    this.#blockVector.set(x.subarray(leading));
    this.#space.kernels.solveUpperTransposed(p - leading, this.#block, this.#blockVector);
    this.#space.kernels.solveUpper(p - leading, this.#block, this.#blockVector);
    x.set(this.#blockVector, leading);
    for (let k = leading - 1; k >= 0; k--) {
      for (let e = colStart[k]; e < colStart[k + 1]; e++) x[k] -= values[e] * x[rowIndex[e]];
      x[k] = diagonal[k] === 0 ? 0 : x[k] / diagonal[k];
    }
    const result = new Float64Array(p);
    this.#order.forEach((j, k) => (result[j] = x[k]));
    return result;
  }

  release(): void {
    this.#space.release();
  }
}
