import type { Cell, Frame } from '@tauline/core';

type Row = Record<string, Cell>;

/** The rows of a table, split by the values of some columns. */
export function groupRows(table: Frame, ...keys: string[]): Row[][] {
  const groups = new Map<string, Row[]>();
  for (const row of table.toRows()) {
    const key = JSON.stringify(keys.map((name) => row[name]));
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return [...groups.values()];
}

/** With NaN for a missing cell, which leaves a gap in a chart. */
export function numbersOf(rows: readonly Row[], name: string): number[] {
  return rows.map((row) => Number(row[name] ?? NaN));
}
