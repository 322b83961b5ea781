import type { Cell } from './frame/column';
import { Frame } from './frame/frame';

type Row = Readonly<Record<string, Cell | undefined>>;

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

/** A table for each list that has rows. */
export function tablesOf(lists: Readonly<Record<string, readonly object[]>>): Record<string, Frame> {
  const filled = Object.entries(lists).filter(([, rows]) => rows.length > 0);
  return Object.fromEntries(filled.map(([name, rows]) => [name, Frame.from(rows)]));
}

/** A figure for a table, which holds `null` in place of NaN. */
export function orNull(value: number | undefined): number | null {
  return value === undefined || Number.isNaN(value) ? null : value;
}

/** The tables whose rows come from several parts, such as the levels of a fit. By default they are those of the first. */
export function tablesOver(
  parts: readonly Readonly<Record<string, readonly object[]>>[],
  names = Object.keys(parts[0]),
): Record<string, Frame> {
  return tablesOf(Object.fromEntries(names.map((name) => [name, parts.flatMap((part) => part[name] ?? [])])));
}

/** A table behind some columns of constant text, which say what it is of. */
export function labelled(labels: Readonly<Record<string, string>>, table: Frame): Frame {
  const codes = new Int32Array(table.rowCount);
  const columns = Object.entries(labels).map(([name, level]) => [name, { kind: 'factor', codes, levels: [level] }]);
  return Frame.from(Object.fromEntries(columns)).with(table);
}
