import { TaulineError, type FactorColumn } from '@tauline/core';
import { fromColumns, type DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';

/** The units or the periods of a panel. */
export interface Grouping extends FactorColumn {
  readonly role: 'cluster' | 'time';
  /** The data column. */
  readonly name: string;
  readonly sizes: Float64Array;
}

export function grouping(role: Grouping['role'], name: string, factor: FactorColumn): Grouping {
  const sizes = new Float64Array(factor.levels.length);
  for (let i = 0; i < factor.codes.length; i++) sizes[factor.codes[i]]++;
  return { ...factor, role, name, sizes };
}

export function groupSums({ codes, levels }: FactorColumn, values: Float64Array): Float64Array {
  const sums = new Float64Array(levels.length);
  for (let i = 0; i < codes.length; i++) sums[codes[i]] += values[i];
  return sums;
}

/** A row for each group. */
export function sumMatrix(groups: Grouping, columns: readonly Float64Array[]): DenseMatrix {
  return fromColumns(
    groups.sizes.length,
    columns.map((values) => groupSums(groups, values)),
  );
}

/** The rows of each group, in order. */
export function members({ codes, sizes }: Grouping): (group: number) => Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  sizes.forEach((size, g) => (starts[g + 1] = starts[g] + size));
  const next = starts.slice();
  const rows = new Int32Array(codes.length);
  for (let i = 0; i < codes.length; i++) rows[next[codes[i]]++] = i;
  return (group) => rows.subarray(starts[group], starts[group + 1]);
}

/** @param positions where each row stands in the user's data */
export function refuseDuplicates(units: Grouping, periods: Grouping, positions: Int32Array): void {
  const rowsOf = members(units);
  const latest = new Int32Array(periods.sizes.length).fill(-1);
  for (let g = 0; g < units.sizes.length; g++) {
    for (const i of rowsOf(g)) {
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

/** Labels the units, and then the periods, by the part of the panel that shared rows connect them to. */
export function connectedParts(units: Grouping, periods: Grouping): Int32Array {
  const count = units.sizes.length;
  const parents = sequence(count + periods.sizes.length);
  const root = (from: number): number => {
    for (; parents[from] !== from; from = parents[from]) parents[from] = parents[parents[from]];
    return from;
  };
  units.codes.forEach((g, i) => (parents[root(g)] = root(count + periods.codes[i])));
  return parents.map((_, k) => root(k));
}
