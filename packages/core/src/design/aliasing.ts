import { Cholesky, column, columnBasis, dependentSparseColumns, gram, isSparse, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import { counted, listSome, type Warn } from '../errors';

/** The general dot product sees many kinds of array, which makes it several times slower than this. */
function sumOfSquares(values: Float64Array): number {
  let even = 0;
  let odd = 0;
  for (let i = 1; i < values.length; i += 2) {
    even += values[i - 1] * values[i - 1];
    odd += values[i] * values[i];
  }
  return even + odd + (values.length % 2) * values[values.length - 1] ** 2;
}

/** What earlier columns leave of one can only grow with more rows, so a few rows can prove a tall design independent. */
function sampleIsIndependent(x: DenseMatrix, tolerance: number): boolean {
  const size = 200 + 4 * x.cols;
  if (x.cols < 8 || x.rows < 8 * size) return false;
  const rows = Int32Array.from({ length: size }, (_, k) => (k * x.rows) / size);
  const { smallestPivot, upper } = new Cholesky(gram(takeRows(x, rows)));
  const least = Math.max(1e-7, 100 * tolerance ** 2);
  const isClear = (j: number): boolean => upper.data[j * (x.cols + 1)] ** 2 > least * sumOfSquares(column(x, j));
  return smallestPivot > least && Array.from({ length: x.cols }, (_, j) => j).every(isClear);
}

/** The columns to keep. Those that earlier ones span are warned of. */
export function independentColumns(
  x: Matrix,
  names: readonly string[],
  request: { readonly keepAliased?: boolean; readonly aliasTolerance?: number },
  warn: Warn,
): number[] {
  const all = Array.from(names.keys());
  const tolerance = request.aliasTolerance ?? 1e-7;
  if (request.keepAliased || x.cols === 0 || (!isSparse(x) && sampleIsIndependent(x, tolerance))) return all;
  const aliased = new Set(
    isSparse(x) ? dependentSparseColumns(x) : columnBasis(x, tolerance).dependent.map(({ column }) => column),
  );
  if (aliased.size > 0) {
    const reason =
      x.cols > x.rows
        ? `there are only ${counted(x.rows, 'row')} for ${x.cols} columns`
        : 'each is a combination of earlier columns';
    warn(
      'aliased',
      `No estimate for ${listSome([...aliased].map((j) => `"${names[j]}"`))}: ${reason}. The fit is that of the remaining columns.`,
    );
  }
  return all.filter((j) => !aliased.has(j));
}
