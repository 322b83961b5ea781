import { counted } from '@tauline/core';
import { parseDate } from './cells/dates';
import { parseDuration } from './cells/durations';
import { isNumber } from './cells/numbers';
import { refusal, shown, type Reading } from './options';

export interface SampleRow {
  readonly line: number;
  readonly cells: readonly string[];
  /** In delimited text, its first cells that were not in quotes. */
  readonly bare?: readonly string[];
}

export interface Header {
  /** The line of the names. Without a header, it is the line above the first row. */
  readonly line: number;
  /** The number of lines to pass over before the header, or else before the first row. */
  readonly linesAbove: number;
  /** A name for each cell of a row. Row names have the empty name. */
  readonly names: readonly string[];
}

/** Whether a cell is a number, a date or a duration. */
export function isValue(cell: string): boolean {
  return isNumber(cell) || parseDate(cell) !== undefined || parseDuration(cell) !== undefined;
}

export function usualLength(rows: readonly SampleRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The position of the header among the first rows of a table, below any title. */
function headerIndex(rows: readonly SampleRow[], wanted: readonly string[]): number {
  const length = usualLength(rows);
  const filled = rows.map(({ cells }) => cells.filter(Boolean).length);
  const width = Math.min(length, Math.max(...filled));
  const isWide = ({ cells }: SampleRow, k: number): boolean => filled[k] + (cells[0] === '' ? 1 : 0) > width / 2;
  // R writes one column as a quoted name above rows that start with a quoted row name.
  if (length === 2 && rows[0].bare?.length === 0 && rows[0].cells.length === 1 && rows[1].cells.every(isValue))
    return 0;
  const first = Math.max(0, rows.findIndex(isWide));
  // A title that splits into several cells is told from the header by the names asked for, or by its length.
  const names = new Set(wanted.map((name) => name.toLowerCase()));
  const score = ({ cells }: SampleRow): number =>
    2 * cells.filter((cell) => names.has(cell.toLowerCase())).length + (cells.length === length ? 1 : 0);
  const body = rows.findIndex((row, k) => k > first && row.cells.length === length && row.cells.some(isNumber));
  let best = first;
  for (let k = first + 1; k < Math.min(body, first + 20); k++) {
    if (isWide(rows[k], k) && score(rows[k]) > score(rows[best])) best = k;
  }
  return best;
}

/** Whether a row holds values, and no word but those that come again in their own column. */
function looksLikeData({ cells }: SampleRow, below: readonly SampleRow[]): boolean {
  const recurs = (cell: string, k: number): boolean => below.some((row) => row.cells[k] === cell);
  const isData = (cell: string, k: number): boolean => cell === '' || cell === 'NA' || isValue(cell) || recurs(cell, k);
  return cells.some(isNumber) && cells.every(isData);
}

function givenHeader(rows: readonly SampleRow[], names: readonly string[], reading: Reading): Header {
  const [first] = rows;
  const width = Math.max(...rows.map(({ cells }) => cells.findLastIndex(Boolean) + 1));
  if (names.length < Math.min(width, usualLength(rows)) || names.length > usualLength(rows)) {
    const counts = `${counted(names.length, 'name')}, but its rows have ${counted(usualLength(rows), 'cell')}`;
    throw refusal(reading, 'bad-option', `--column-names gives ${counts}. Name every column, or set --delimiter.`);
  }
  return { line: first.line - 1, linesAbove: first.line - 1, names };
}

export function findHeader(rows: readonly SampleRow[], reading: Reading): Header {
  if (rows.length === 0) throw refusal(reading, 'bad-file', 'it is empty.');
  if (reading.columnNames) return givenHeader(rows, reading.columnNames, reading);
  const index = reading.skipLines === undefined ? headerIndex(rows, reading.columns ?? []) : 0;
  const { line, cells } = rows[index];
  if (reading.skipLines === undefined && looksLikeData(rows[index], rows.slice(index + 1))) {
    const example = cells.length <= 8 ? cells.map((_, k) => `x${k + 1}`).join(',') : 'x1,x2,…';
    const skip = index > 0 ? ` --skip-lines ${line - 1}` : '';
    const cure = `Name the columns with --column-names ${example}${skip}, or give --skip-lines ${line - 1} if these are the names.`;
    throw refusal(reading, 'no-header', `line ${line} holds numbers where the column names should be. ${cure}`);
  }
  if (index > 0) {
    const skipped = `${counted(line - 1, 'line')} above the header of ${reading.source}`;
    reading.warn('title-skipped', `Skipped ${skipped}, starting with ${shown(rows[0].cells.join(' ').trim())}.`);
  }
  // R's write.table gives its row names no cell in the header.
  const body = rows.slice(index + 1);
  const hasRowNames =
    body.every((row) => row.cells.length === cells.length + 1) &&
    body.some((row) => row.cells.at(-1) !== '') &&
    new Set(body.map((row) => row.cells[0])).size === body.length;
  if (hasRowNames) {
    reading.warn(
      'row-names',
      `The header of ${reading.source} is one name short, so the first column was taken as row names.`,
    );
  }
  return { line, linesAbove: line - 1, names: hasRowNames ? ['', ...cells] : [...cells] };
}

/** A spreadsheet's closing row of sums would pass for a huge observation. */
export function warnOfTotal(firstCell: string, line: number, { source, warn }: Reading): void {
  if (!/^((grand )?totals?|sum|summe|gesamt|average|mean):?$/i.test(firstCell.trim())) return;
  warn(
    'total-row',
    `Line ${line} of ${source} starts with ${shown(firstCell)} and was read as data. Remove it if it sums up the others.`,
  );
}
