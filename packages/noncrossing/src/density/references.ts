// A kernel measures distances between rows. Without a column of its own, a factor's reference level would lie nearer to
// the other levels than they do to each other, and so the fit would depend on the levels' names.
import type { Design } from '@tauline/core';
import { indicatorSets, referenceIndicator } from '@tauline/inference/internal';
import { fromColumns, mean, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { sideBySide } from '@tauline/numeric/internal';
import { toUnits, type Units } from '../standard';

/** How to make the standardised indicator of one factor's reference level. */
export interface Reference extends Units {
  /** The design's columns for the other levels. */
  readonly others: readonly number[];
}

export function learnReferences({ x, schema }: Design<DenseMatrix>): Reference[] {
  return indicatorSets(schema).map((others) => {
    const values = referenceIndicator(x, others);
    return { others, centre: mean(values), spread: standardDeviation(values) };
  });
}

/** The scaled columns z of the design x, followed by those of the reference levels. */
export function withReferences(z: DenseMatrix, x: DenseMatrix, references: readonly Reference[] = []): DenseMatrix {
  const columns = references.map((each) => toUnits(referenceIndicator(x, each.others), each));
  return columns.length > 0 ? sideBySide([z, fromColumns(x.rows, columns)]) : z;
}
