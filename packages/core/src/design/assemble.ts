import { zeros, type DenseMatrix, type Matrix, type SparseMatrix } from '@tauline/numeric';
import { borrowColumns } from '@tauline/numeric/internal';
import { TaulineError } from '../errors';
import type { Schema } from './schema';

const MAX_ENTRIES = 2 ** 30;
/** A smaller design is always copied. */
const BORROWED_ENTRIES = 2e6;

/** A variable on the rows at hand: a factor's codes, or numeric columns. */
export type Coded = Int32Array | readonly Float64Array[];

type Layout = Pick<Schema, 'intercept' | 'terms' | 'variables' | 'names'>;

/**
 * Receives one entry for each row: `values[i]` (1 if absent) belongs in column `first + cells[i]` (`first` if absent),
 * or nowhere when `cells[i]` is negative.
 */
type Strand = (first: number, cells: Int32Array | undefined, values: Float64Array | undefined) => void;

function eachStrand(layout: Layout, coded: readonly Coded[], rows: number, visit: Strand): void {
  if (layout.intercept) visit(0, undefined, undefined);
  for (const term of layout.terms) {
    let cells: Int32Array | undefined;
    let stride = 1;
    const numeric: { columns: readonly Float64Array[]; stride: number }[] = [];
    for (const { variable, skip } of term.parts) {
      const own = coded[variable];
      if (own instanceof Int32Array) {
        cells ??= new Int32Array(rows);
        for (let i = 0; i < rows; i++)
          cells[i] = cells[i] < 0 || own[i] < skip ? -1 : cells[i] + stride * (own[i] - skip);
        stride *= layout.variables[variable].levels.length - skip;
      } else {
        numeric.push({ columns: own, stride });
        stride *= own.length;
      }
    }
    const descend = (depth: number, first: number, values: Float64Array | undefined): void => {
      if (depth === numeric.length) return visit(first, cells, values);
      numeric[depth].columns.forEach((factors, k) =>
        descend(
          depth + 1,
          first + k * numeric[depth].stride,
          values ? values.map((value, i) => value * factors[i]) : factors,
        ),
      );
    };
    if (term.count > 0) descend(0, term.start, undefined);
  }
}

function assembleDense(layout: Layout, coded: readonly Coded[], rows: number): DenseMatrix {
  const x = zeros(rows, layout.names.length);
  eachStrand(layout, coded, rows, (first, cells, values) => {
    if (cells) {
      for (let i = 0; i < rows; i++) if (cells[i] >= 0) x.data[(first + cells[i]) * rows + i] = values ? values[i] : 1;
    } else if (values) x.data.set(values, first * rows);
    else x.data.fill(1, first * rows, (first + 1) * rows);
  });
  return x;
}

/** For a design without factors. */
function assembleBorrowed(layout: Layout, coded: readonly Coded[], rows: number): DenseMatrix {
  const columns: Float64Array[] = [];
  eachStrand(layout, coded, rows, (j, _cells, values) => (columns[j] = values ?? new Float64Array(rows).fill(1)));
  return borrowColumns(rows, columns);
}

function assembleSparse(layout: Layout, coded: readonly Coded[], rows: number): SparseMatrix {
  const cols = layout.names.length;
  const eachEntry = (visit: (row: number, col: number, value: number) => void): void =>
    eachStrand(layout, coded, rows, (first, cells, values) => {
      for (let i = 0; i < rows; i++) {
        const cell = cells ? cells[i] : 0;
        const value = values ? values[i] : 1;
        if (cell >= 0 && value !== 0) visit(i, first + cell, value);
      }
    });
  const colStart = new Int32Array(cols + 1);
  eachEntry((_row, col) => colStart[col + 1]++);
  for (let j = 0; j < cols; j++) colStart[j + 1] += colStart[j];
  const next = colStart.slice();
  const rowIndex = new Int32Array(colStart[cols]);
  const values = new Float64Array(colStart[cols]);
  eachEntry((row, col, value) => {
    rowIndex[next[col]] = row;
    values[next[col]++] = value;
  });
  return { rows, cols, colStart, rowIndex, values };
}

/** The design matrix with all its columns. With `'auto'` it is sparse when it is wide and mostly zeros. */
export function assemble(
  layout: Layout,
  coded: readonly Coded[],
  rows: number,
  { sparse = false, borrowed }: { readonly sparse?: boolean | 'auto'; readonly borrowed?: boolean },
): Matrix {
  const cols = layout.names.length;
  const widthOf = (variable: number): number => (coded[variable] instanceof Int32Array ? 1 : coded[variable].length);
  const perRow = layout.terms.reduce(
    (sum, { parts }) => sum + parts.reduce((all, part) => all * widthOf(part.variable), 1),
    1,
  );
  const compress = sparse === 'auto' ? (cols > 150 || rows * cols > 5e7) && 8 * perRow < cols : sparse;
  if (rows * (compress ? perRow : cols) > MAX_ENTRIES) {
    const widest = layout.terms.reduce((a, b) => (b.count > a.count ? b : a));
    throw new TaulineError(
      'design-too-large',
      `A design of ${rows} rows and ${cols} columns is over the limit of ${MAX_ENTRIES} entries. Its widest term is "${widest.label}", with ${widest.count} columns.`,
    );
  }
  if (compress) return assembleSparse(layout, coded, rows);
  const canBorrow = borrowed && rows * cols > BORROWED_ENTRIES && !coded.some((own) => own instanceof Int32Array);
  return (canBorrow ? assembleBorrowed : assembleDense)(layout, coded, rows);
}
