// Sparse rows that each combine the values at a few vertices.
import { maxAbs, range, type SparseMatrix } from '@tauline/numeric';

const ROUNDING = 1e-12;
/** At an interior point, a value under this share of its scale would be 0 at the optimum. */
export const NEAR_ZERO = 1e-6;

/** Row i is Σ shares[k]·g[vertices[k]], over the `width` entries k from i·width on. */
export interface Stencil {
  readonly rows: number;
  readonly width: number;
  readonly vertices: Int32Array;
  readonly shares: Float64Array;
}

export function emptyStencil(rows: number, width: number): Stencil {
  return { rows, width, vertices: new Int32Array(rows * width), shares: new Float64Array(rows * width) };
}

export function applyStencil({ rows, width, vertices, shares }: Stencil, values: Float64Array): Float64Array {
  const result = new Float64Array(rows);
  for (let i = 0, k = 0; i < rows; i++)
    for (let j = 0; j < width; j++, k++) result[i] += shares[k] * values[vertices[k]];
  return result;
}

/** Each row times its factor. */
export function scaleStencil(stencil: Stencil, factorOf: (row: number) => number): Stencil {
  return { ...stencil, shares: stencil.shares.map((share, k) => share * factorOf(Math.floor(k / stencil.width))) };
}

/** The largest entry of each row, in size. */
export function rowSizes({ rows, width, shares }: Stencil): Float64Array {
  const sizes = new Float64Array(rows);
  for (let i = 0, k = 0; i < rows; i++)
    for (let j = 0; j < width; j++, k++) sizes[i] = Math.max(sizes[i], Math.abs(shares[k]));
  return sizes;
}

/** The rows that are 0 at some values, but for rounding. */
export function zeroRows(stencil: Stencil, values: Float64Array, isVertex = true): number[] {
  const floor = (isVertex ? ROUNDING : NEAR_ZERO) * maxAbs(values);
  const sizes = rowSizes(stencil);
  const results = applyStencil(stencil, values);
  return range(stencil.rows).filter((row) => Math.abs(results[row]) <= floor * sizes[row]);
}

/** A stencil's place in a larger matrix. */
export interface Placed {
  readonly stencil: Stencil;
  readonly firstRow: number;
  /** The column of vertex 1. Vertex 0 has none, since the value there is fixed at 0. */
  readonly firstColumn: number;
}

function countEntries({ stencil: { vertices, shares }, firstColumn }: Placed, counts: Int32Array): void {
  for (let k = 0; k < shares.length; k++) if (shares[k] !== 0 && vertices[k] > 0) counts[firstColumn + vertices[k]]++;
}

function writeEntries({ stencil, firstRow, firstColumn }: Placed, next: Int32Array, matrix: SparseMatrix): void {
  const { rows, width, vertices, shares } = stencil;
  const { rowIndex, values } = matrix;
  for (let i = 0, k = 0; i < rows; i++) {
    for (let j = 0; j < width; j++, k++) {
      if (shares[k] === 0 || vertices[k] === 0) continue;
      const at = next[firstColumn + vertices[k] - 1]++;
      rowIndex[at] = firstRow + i;
      values[at] = shares[k];
    }
  }
}

/**
 * A matrix of some stencils, in order of their rows within each column.
 * @param corner the first columns, which are 0 below its rows
 */
export function assemble(rows: number, cols: number, parts: readonly Placed[], corner?: SparseMatrix): SparseMatrix {
  const colStart = new Int32Array(cols + 1);
  for (const part of parts) countEntries(part, colStart);
  if (corner) colStart.set(corner.colStart);
  for (let j = corner?.cols ?? 0; j < cols; j++) colStart[j + 1] += colStart[j];
  const count = colStart[cols];
  const matrix = { rows, cols, colStart, rowIndex: new Int32Array(count), values: new Float64Array(count) };
  if (corner) {
    matrix.rowIndex.set(corner.rowIndex);
    matrix.values.set(corner.values);
  }
  const next = colStart.slice();
  for (const part of parts) writeEntries(part, next, matrix);
  return matrix;
}
