import { counted } from '@tauline/core';
import { isNumber } from './cells/numbers';
import { refusal, shown, type Reading } from './options';

export interface SampleRow {
  readonly line: number;
  readonly cells: readonly string[];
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

/** The header's line and a name for each cell of a row. Row names have the empty name. */
export function findHeader(rows: readonly SampleRow[], reading: Reading): { line: number; names: string[] } {
  if (rows.length === 0) throw refusal(reading, 'bad-file', 'it is empty.');
  const index = reading.skipLines === undefined ? headerIndex(rows, reading.columns ?? []) : 0;
  const { line, cells } = rows[index];
  if (reading.skipLines === undefined && cells.every((cell) => cell === '' || isNumber(cell))) {
    const cure = `Add a line of names, or give --skip-lines ${line - 1} if these are the names.`;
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
  return { line, names: hasRowNames ? ['', ...cells] : [...cells] };
}

/** A spreadsheet's closing row of sums would pass for a huge observation. */
export function warnOfTotal(firstCell: string, line: number, { source, warn }: Reading): void {
  if (!/^((grand )?totals?|sum|summe|gesamt|average|mean):?$/i.test(firstCell.trim())) return;
  warn(
    'total-row',
    `Line ${line} of ${source} starts with ${shown(firstCell)} and was read as data. Remove it if it sums up the others.`,
  );
}
