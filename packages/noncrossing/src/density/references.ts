// A kernel measures distances between rows. Without a column of its own, a factor's reference level would lie nearer to
// the other levels than they do to each other, and so the fit would depend on the levels' names.
import type { Design } from '@tauline/core';
import { column, fromColumns, mean, range, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { plus, sideBySide } from '@tauline/numeric/internal';

/** How to make the standardised indicator of one factor's reference level. */
export interface Reference {
  /** The design's columns for the other levels. */
  readonly others: readonly number[];
  readonly centre: number;
  readonly spread: number;
}

function indicator(x: DenseMatrix, others: readonly number[]): Float64Array {
  return others.reduce<Float64Array>((left, j) => plus(left, column(x, j), -1), new Float64Array(x.rows).fill(1));
}

/** One for each main effect of a factor with three levels or more. Two levels are alike as they are. */
export function learnReferences({ x, schema: { terms, kept } }: Design<DenseMatrix>): Reference[] {
  return terms.flatMap(({ parts, start, count }) => {
    const others = range(count).map((k) => kept.indexOf(start + k));
    if (parts.length > 1 || parts[0].skip === 0 || count < 2 || others.includes(-1)) return [];
    const values = indicator(x, others);
    return [{ others, centre: mean(values), spread: standardDeviation(values) }];
  });
}

/** The scaled columns z of the design x, followed by those of the reference levels. */
export function withReferences(z: DenseMatrix, x: DenseMatrix, references: readonly Reference[] = []): DenseMatrix {
  const columns = references.map(({ others, centre, spread }) =>
    indicator(x, others).map((value) => (value - centre) / spread),
  );
  return columns.length > 0 ? sideBySide([z, fromColumns(x.rows, columns)]) : z;
}
