import { column, isSparse, zeros, type DenseMatrix, type Matrix, type SparseMatrix } from './matrix';
import { panelRows, withPanels } from './panels';
import { SparseRows } from './sparse-rows';

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const first = a.length & 1;
  let even = first ? a[0] * b[0] : 0;
  let odd = 0;
  for (let i = first; i < a.length; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  return even + odd;
}

function addFour(
  columns: Float64Array,
  a: number,
  b: number,
  c: number,
  d: number,
  out: Float64Array,
  rows: number,
): void {
  for (let i = 0; i < rows; i++)
    out[i] += a * columns[i] + b * columns[i + rows] + c * columns[i + 2 * rows] + d * columns[i + 3 * rows];
}

/** Xb. For many products with one dense matrix, use a `PanelMatrix`. */
export function multiply(x: Matrix, b: ArrayLike<number>, out: Float64Array = new Float64Array(x.rows)): Float64Array {
  // A scorer's one row is not worth the way into the kernels.
  if (x.rows === 1 && !isSparse(x)) return out.fill(dot(x.data, b), 0, 1);
  if (!isSparse(x)) return withPanels(x, 0, (panels) => panels.multiply(b, out));
  const { colStart, rowIndex, values } = x;
  out.fill(0);
  for (let j = 0; j < x.cols; j++) {
    const factor = b[j];
    const first = colStart[j];
    const count = factor === 0 ? 0 : colStart[j + 1] - first;
    // A full column needs no row numbers, and four together need one pass over the result.
    if (j + 4 <= x.cols && colStart[j + 4] - first === 4 * x.rows) {
      addFour(values.subarray(first), factor, b[++j], b[++j], b[++j], out, x.rows);
    } else if (count === x.rows) for (let i = 0; i < count; i++) out[i] += factor * values[first + i];
    else for (let k = first; k < first + count; k++) out[rowIndex[k]] += factor * values[k];
  }
  return out;
}

/** X'v. */
export function multiplyTransposed(
  x: Matrix,
  v: Float64Array,
  out: Float64Array = new Float64Array(x.cols),
): Float64Array {
  if (!isSparse(x)) return withPanels(x, 0, (panels) => panels.multiplyTransposed(v, out));
  const { colStart, rowIndex, values } = x;
  for (let j = 0; j < x.cols; j++) {
    let sum = 0;
    if (colStart[j + 1] - colStart[j] === x.rows) sum = dot(values.subarray(colStart[j], colStart[j + 1]), v);
    else for (let k = colStart[j], end = colStart[j + 1]; k < end; k++) sum += values[k] * v[rowIndex[k]];
    out[j] = sum;
  }
  return out;
}

function sparseGram(x: SparseMatrix, weights?: Float64Array): DenseMatrix {
  const rows = new SparseRows(x, { squared: true });
  try {
    return rows.gram(weights);
  } finally {
    rows.release();
  }
}

/** X'WX, for W = diag(weights). */
export function gram(x: Matrix, weights?: Float64Array): DenseMatrix {
  return isSparse(x) ? sparseGram(x, weights) : withPanels(x, 0, (panels) => panels.gram(weights));
}

/** AB. */
export function product(a: Matrix, b: DenseMatrix): DenseMatrix {
  const result = zeros(a.rows, b.cols);
  if (isSparse(a)) {
    for (let j = 0; j < b.cols; j++) multiply(a, column(b, j), column(result, j));
    return result;
  }
  const ldOut = panelRows(a);
  withPanels(a, b.data.length + ldOut * b.cols, (panels) => {
    const right = panels.space.copy(b.data);
    const out = panels.space.take(ldOut * b.cols);
    panels.eachPanel((panel, ld, start, count) => {
      panels.kernels.product(count, a.cols, b.cols, panel, ld, right, b.rows, out, ldOut, false);
      for (let j = 0; j < b.cols; j++) result.data.set(out.subarray(j * ldOut, j * ldOut + count), j * a.rows + start);
    });
  });
  return result;
}

/** A'B. */
export function crossProduct(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  const ldRight = panelRows(a);
  return withPanels(a, (ldRight + a.cols) * b.cols, (panels) => {
    const right = panels.space.take(ldRight * b.cols);
    const sum = panels.space.zeros(a.cols * b.cols);
    panels.eachPanel((panel, ld, start, count) => {
      for (let j = 0; j < b.cols; j++)
        right.set(b.data.subarray(j * b.rows + start, j * b.rows + start + count), j * ldRight);
      panels.kernels.cross(count, a.cols, b.cols, 1, panel, ld, right, ldRight, sum, a.cols, false);
    });
    return { rows: a.cols, cols: b.cols, data: sum.slice() };
  });
}

/** y − Xb. */
export function residualsOf(
  { x, y }: { x: Matrix; y: Float64Array },
  b: ArrayLike<number>,
  out?: Float64Array,
): Float64Array {
  const residuals = multiply(x, b, out);
  for (let i = 0; i < y.length; i++) residuals[i] = y[i] - residuals[i];
  return residuals;
}
