import { Cholesky, columnBasis, dependentSparseColumns, gram, isSparse, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import type { Tally } from '@tauline/numeric/internal';
import { counted, listSome, type Warn } from '../errors';

/** By default a column is aliased when earlier ones leave less than this share of its spread. */
export const ALIAS_TOLERANCE = 1e-7;

/** What earlier columns leave of one can only grow with more rows, so a few rows can prove a tall design independent. */
function sampleIsIndependent(x: DenseMatrix, sums: readonly Tally[], tolerance: number): boolean {
  const size = 200 + 4 * x.cols;
  if (x.rows < 8 * size) return false;
  const rows = Int32Array.from({ length: size }, (_, k) => (k * x.rows) / size);
  const { smallestPivot, upper } = new Cholesky(gram(takeRows(x, rows)));
  const least = Math.max(1e-7, 100 * tolerance ** 2);
  const isClear = ({ squares }: Tally, j: number): boolean => upper.data[j * (x.cols + 1)] ** 2 > least * squares;
  return smallestPivot > least && sums.every(isClear);
}

/** The columns to keep. Those that earlier ones span are warned of. */
export function independentColumns(
  x: Matrix,
  sums: readonly Tally[],
  names: readonly string[],
  request: { readonly keepAliased?: boolean; readonly aliasTolerance?: number },
  warn: Warn,
): number[] {
  const all = Array.from(names.keys());
  const tolerance = request.aliasTolerance ?? ALIAS_TOLERANCE;
  if (request.keepAliased || x.cols === 0 || (!isSparse(x) && sampleIsIndependent(x, sums, tolerance))) return all;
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
