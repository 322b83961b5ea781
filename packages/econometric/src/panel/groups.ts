import { TaulineError, type FactorColumn } from '@tauline/core';
import { fromColumns, type DenseMatrix } from '@tauline/numeric';
import { groupSums, membersOf } from '@tauline/numeric/internal';

/** The units or the periods of a panel. */
export interface Grouping extends FactorColumn {
  readonly role: 'cluster' | 'time';
  /** The data column. */
  readonly name: string;
  readonly sizes: Float64Array;
}

export function grouping(role: Grouping['role'], name: string, factor: FactorColumn): Grouping {
  return { ...factor, role, name, sizes: groupSums(factor) };
}

/** A row for each group. */
export function sumMatrix(groups: Grouping, columns: readonly Float64Array[]): DenseMatrix {
  return fromColumns(
    groups.sizes.length,
    columns.map((values) => groupSums(groups, values)),
  );
}

/** @param positions where each row stands in the user's data */
export function refuseDuplicates(units: Grouping, periods: Grouping, positions: Int32Array): void {
  const latest = new Int32Array(periods.sizes.length).fill(-1);
  for (const [g, rows] of membersOf(units.codes).entries()) {
    for (const i of rows) {
      const t = periods.codes[i];
      if (latest[t] >= 0 && units.codes[latest[t]] === g) {
        throw new TaulineError(
          'duplicate-rows',
          `Rows ${positions[latest[t]] + 1} and ${positions[i] + 1} both have "${units.name}" ${units.levels[g]} and "${periods.name}" ${periods.levels[t]}. A panel has one row for each unit and period: merge them or drop one.`,
        );
      }
      latest[t] = i;
    }
  }
}
