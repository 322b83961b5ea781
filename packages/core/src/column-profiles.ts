// The views of a model that is a curved function of the columns of its design.
import { fromColumns, type DenseMatrix } from '@tauline/numeric';
import { difference, evenly } from '@tauline/numeric/internal';
import type { Schema } from './design/schema';
import { Frame } from './frame/frame';

/** Where to draw a curve along the design's column at `position`: over its range, or at both ends of an indicator. */
export function columnGrid(schema: Schema, position: number, from: number, to: number, points: number): Float64Array {
  const { parts } = schema.terms.findLast(({ start }) => start <= position) ?? schema.terms[0];
  const isIndicator = parts.every(({ variable }) => schema.variables[variable].kind === 'factor');
  return evenly(from, to, isIndicator ? 2 : points);
}

/** Rows in which column j takes each of some values, and every other column stays at its entry of `held`. */
export function alongColumn(held: readonly number[], j: number, values: Float64Array): DenseMatrix {
  const columns = held.map((value, k) => (k === j ? values : values.map(() => value)));
  return fromColumns(values.length, columns);
}

/** The fitted values and residuals of some rows, level by level, with any further columns of each level. */
export function fittedTable(
  { rows, y }: { readonly rows: Int32Array; readonly y: Float64Array },
  tau: readonly number[],
  quantiles: readonly Float64Array[],
  more?: (level: number) => Record<string, Float64Array> | undefined,
): Frame {
  const row = Float64Array.from(rows, (i) => i + 1);
  const parts = quantiles.map((fitted, k) =>
    Frame.from({ row, tau: y.map(() => tau[k]), fitted, residual: difference(y, fitted), ...more?.(k) }),
  );
  return Frame.concat(parts);
}
