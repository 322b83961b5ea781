import { gram } from './products';
import { takeColumns, toDense, transpose, type DenseMatrix, type SparseMatrix } from './matrix';
import { Workspace } from './workspace';

/** The columns that share a row with each column. */
function adjacency(x: SparseMatrix, byRow: SparseMatrix): Set<number>[] {
  const seen = new Int32Array(x.cols).fill(-1);
  return Array.from({ length: x.cols }, (_, j) => {
    const neighbours = new Set<number>();
    seen[j] = j;
    // A full column meets every column that has an entry.
    if (x.colStart[j + 1] - x.colStart[j] === x.rows) {
      for (let other = 0; other < x.cols; other++)
        if (other !== j && x.colStart[other + 1] > x.colStart[other]) neighbours.add(other);
      return neighbours;
    }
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

/** Renumbers the entries of each row in place, and puts them back in order. */
function renumber(byRow: SparseMatrix, position: Int32Array): SparseMatrix {
  const { colStart, rowIndex, values } = byRow;
  for (let i = 0; i < byRow.cols; i++) {
    for (let a = colStart[i]; a < colStart[i + 1]; a++) {
      const j = position[rowIndex[a]];
      const value = values[a];
      let to = a;
      for (; to > colStart[i] && rowIndex[to - 1] > j; to--) {
        rowIndex[to] = rowIndex[to - 1];
        values[to] = values[to - 1];
      }
      rowIndex[to] = j;
      values[to] = value;
    }
  }
  return byRow;
}

function productTargets({ cols: rows, colStart, rowIndex }: SparseMatrix, lower: SparseMatrix): Int32Array {
  let count = 0;
  for (let i = 0; i < rows; i++) {
    for (let a = colStart[i]; a < colStart[i + 1] && rowIndex[a] < lower.cols; a++) count += colStart[i + 1] - a - 1;
  }
  const targets = new Int32Array(count);
  for (let i = 0, next = 0; i < rows; i++) {
    for (let a = colStart[i]; a < colStart[i + 1] && rowIndex[a] < lower.cols; a++) {
      for (let b = a + 1, to = lower.colStart[rowIndex[a]]; b < colStart[i + 1]; b++) {
        while (lower.rowIndex[to] < rowIndex[b]) to++;
        targets[next++] = to;
      }
    }
  }
  return targets;
}

/**
 * Cholesky factors of X'WX for one sparse X and changing weights. The order and the pattern are found once; the dense
 * last block goes to the SIMD kernel. Call `release` when done.
 */
export class SparseCholesky {
  /** The rows of X, with columns renumbered by `#order` and ascending. */
  readonly #byRow: SparseMatrix;
  readonly #order: number[];
  /** The leading columns of the lower factor, below the diagonal; `#across` lists its entries by row. */
  readonly #lower: SparseMatrix;
  readonly #across: SparseMatrix;
  readonly #diagonal: Float64Array;
  /** Where in `#lower` each product of two entries of a row belongs, in the order that `#accumulate` meets them. */
  readonly #targets: Int32Array;
  readonly #space: Workspace;
  readonly #block: Float64Array;
  readonly #blockVector: Float64Array;
  /** The full columns of the last block. They end every row, and the SIMD kernel multiplies them together. */
  readonly #full: DenseMatrix;

  constructor(x: SparseMatrix) {
    const byRow = transpose(x);
    const { order, patterns } = eliminationOrder(adjacency(x, byRow));
    const isFull = (j: number): boolean => x.colStart[j + 1] - x.colStart[j] === x.rows;
    const last = order.splice(patterns.length);
    const full = last.filter(isFull);
    for (const j of [...last.filter((each) => !isFull(each)), ...full]) order.push(j);
    this.#full = toDense(takeColumns(x, full));
    const position = new Int32Array(x.cols);
    order.forEach((j, k) => (position[j] = k));
    this.#order = order;
    this.#byRow = renumber(byRow, position);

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

    this.#targets = productTargets(this.#byRow, this.#lower);

    const size = x.cols - patterns.length;
    this.#space = new Workspace(size * size + size);
    this.#block = this.#space.take(size * size);
    this.#blockVector = this.#space.take(size);
  }

  /** Writes X'WX where its factor will be, in one pass along the rows. */
  #accumulate(weights: Float64Array | undefined): void {
    const { cols: rows, colStart, rowIndex, values } = this.#byRow;
    const { cols: leading, rows: p } = this.#lower;
    const lower = this.#lower.values.fill(0);
    const diagonal = this.#diagonal.fill(0);
    const block = this.#block.fill(0);
    const targets = this.#targets;
    const size = p - leading;
    const full = this.#full.cols;
    const corner = full > 0 ? gram(this.#full, weights).data : new Float64Array();
    for (let j = 0; j < full; j++)
      block.set(corner.subarray(j * full, j * full + j + 1), (size - full + j) * size + size - full);
    for (let i = 0, next = 0; i < rows; i++) {
      const weight = weights ? weights[i] : 1;
      const end = colStart[i + 1];
      let a = colStart[i];
      for (; a < end && rowIndex[a] < leading; a++) {
        const factor = weight * values[a];
        diagonal[rowIndex[a]] += factor * values[a];
        for (let b = a + 1; b < end; b++) lower[targets[next++]] += factor * values[b];
      }
      const firstFull = end - full;
      if (a === firstFull) continue;
      for (let b = a; b < end; b++) {
        const factor = weight * values[b];
        const start = (rowIndex[b] - leading) * size - leading;
        for (let c = a; c <= b && c < firstFull; c++) block[start + rowIndex[c]] += factor * values[c];
      }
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
    this.#accumulate(weights);
    for (let k = 0; k < p; k++) {
      if (k < leading) {
        sum[k] = this.#diagonal[k];
        for (let e = colStart[k]; e < colStart[k + 1]; e++) sum[rowIndex[e]] = values[e];
      } else for (let i = k; i < p; i++) sum[i] = this.#block[(i - leading) * size + k - leading];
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
    const x = new Float64Array(p);
    for (let k = 0; k < p; k++) x[k] = b[this.#order[k]];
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

  /** log |X'WX|, for the weights last factorised, over the columns that were not found dependent. */
  logDeterminant(): number {
    const size = this.#blockVector.length;
    let sum = 0;
    for (let k = 0; k < this.#diagonal.length; k++) sum += Math.log(this.#diagonal[k] || 1);
    for (let k = 0; k < size; k++) sum += Math.log(this.#block[k * size + k] || 1);
    return 2 * sum;
  }

  release(): void {
    this.#space.release();
  }
}
