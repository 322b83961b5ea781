// Reading a file, and showing what it holds.
import type { Cell, Frame } from '@tauline/core';
import { readTable, type ReadOptions, type Table } from '@tauline/io';
import { describeColumns, withStandIns, type ColumnDescription } from '@tauline/io/internal';
import { valuesOf, type Dataset } from '../jobs';
import { Recent } from '../recent';
import type { ColumnSummary, DataSummary } from '../services';

const TABLES_KEPT = 3;
const LEVELS_SENT = 8;
const MOST_STRAY_WORDS = 10;
const tables = new Recent<number, Table>(TABLES_KEPT);

export function readWith({ name, contents }: Dataset, options: ReadOptions): Promise<Table> {
  return readTable({ name, contents }, { ...options, skipUnreadable: true });
}

export async function read(data: Dataset): Promise<Table> {
  return tables.get(data.id) ?? tables.set(data.id, withStandIns(await readWith(data, valuesOf(data.reading))));
}

/** At most `count` rows, from the one at `first`. */
export function someRows(frame: Frame, first: number, count: number): Frame {
  const length = Math.max(0, Math.min(count, frame.rowCount - first));
  return frame.take(Array.from({ length }, (_, i) => first + i));
}

export function cellText(cell: Cell): string | null {
  if (cell instanceof Date) return cell.toISOString().replace('T00:00:00.000Z', '').replace('.000Z', 'Z');
  return cell === null ? null : String(cell);
}

function summarise(column: ColumnDescription): ColumnSummary {
  const { levels, counts } = column;
  if (!levels) return column;
  const words = levels.filter((level) => !/\d/.test(level));
  const isOfNumbers = words.length <= MOST_STRAY_WORDS && levels.some((level) => Number.isFinite(Number(level)));
  return {
    ...column,
    levels: levels.slice(0, LEVELS_SENT),
    counts: counts?.slice(0, LEVELS_SENT),
    levelCount: levels.length,
    ...(isOfNumbers && { strayWords: words }),
  };
}

export async function inspect(data: Dataset): Promise<DataSummary> {
  const table = await read(data);
  return {
    rowCount: table.frame.rowCount,
    columns: describeColumns(table).map(summarise),
    warnings: table.warnings.map(({ message }) => message),
  };
}

export async function cells(
  data: Dataset,
  columns: readonly string[],
  first: number,
  count: number,
): Promise<(string | null)[][]> {
  const { frame } = await read(data);
  const rows = someRows(frame.select(columns), first, count).toRows();
  return rows.map((row) => columns.map((name) => cellText(row[name])));
}
