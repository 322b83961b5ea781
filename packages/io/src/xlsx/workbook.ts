import { listSome, suggest, type Frame } from '@tauline/core';
import type { ColumnBuilder } from '../cells/builder';
import { finishColumns, openColumns } from '../cells/columns';
import { findHeader, warnOfTotal, type Header } from '../header';
import { checkCells, LIMITS, mebibytes, overLimit } from '../limits';
import { refusal, shown, type Reading } from '../options';
import type { ZipEntry } from '../zip';
import { openBook, type Book, type Sheet } from './book';
import { mergedRanges, readRows, type OddCell, type SheetCell, type SheetRow } from './sheet';

const SAMPLE_ROWS = 200;

async function hasCells({ part }: Sheet, book: Book, reading: Reading): Promise<boolean> {
  let found = false;
  const stop = (): boolean => {
    found = true;
    return false;
  };
  if (part) await readRows(part, book, [], stop, reading);
  return found;
}

function namedSheet(sheets: readonly Sheet[], wanted: string, reading: Reading): Sheet {
  const named = sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  const found = named ?? (/^[1-9]\d*$/.test(wanted) ? sheets[Number(wanted) - 1] : undefined);
  if (found) return found;
  const names = sheets.map(({ name }) => name);
  throw refusal(reading, 'unknown-sheet', `it has no sheet "${wanted}". ${suggest(wanted, names)}`);
}

async function chooseSheet(book: Book, reading: Reading): Promise<Sheet> {
  if (reading.sheet !== undefined) return namedSheet(book.sheets, String(reading.sheet), reading);
  const filled: Sheet[] = [];
  for (const sheet of book.sheets) if (await hasCells(sheet, book, reading)) filled.push(sheet);
  const first = filled.find(({ isVisible }) => isVisible) ?? filled[0];
  if (!first) throw refusal(reading, 'bad-file', 'it is empty.');
  if (filled.length > 1) {
    const rest = listSome(filled.filter((sheet) => sheet !== first).map(({ name }) => `"${name}"`));
    reading.warn('first-sheet', `Read the sheet "${first.name}" of ${reading.source}. Use --sheet for ${rest}.`);
  }
  return first;
}

function textOf(cell: SheetCell): string {
  return typeof cell === 'object' ? cell.text : String(cell ?? '');
}

function headerOf(rows: readonly SheetRow[], reading: Reading): Header {
  const length = Math.max(...rows.map(({ cells }) => cells.length));
  const sample = rows.map(({ line, cells, spanned }) => {
    const texts = Array.from({ length }, (_, k) => textOf(cells[k]));
    // A title that is merged across the table must not pass for a row of names.
    for (const k of spanned) texts[k] = '';
    return { line, cells: texts };
  });
  return findHeader(sample, reading);
}

/** A column of a sheet, which keeps track of its formulas. */
class SheetColumn {
  readonly #firstOdd = new Map<OddCell['odd'], { line: number; text: string }>();
  #hasValue = false;

  constructor(readonly builder: ColumnBuilder) {}

  add(cell: SheetCell, line: number): void {
    if (typeof cell !== 'object') {
      this.#hasValue ||= cell !== undefined && cell !== 0;
      this.builder.addCell(cell, line);
      return;
    }
    if (!this.#firstOdd.has(cell.odd) && cell.text !== '#N/A') this.#firstOdd.set(cell.odd, { line, text: cell.text });
    this.builder.addCell(cell.odd === 'zero' ? 0 : undefined, line);
  }

  reportFormulas(): void {
    const { name, reading } = this.builder;
    const error = this.#firstOdd.get('error');
    if (error) {
      const found = `Column ${shown(name)} of ${reading.source} holds errors, such as ${shown(error.text)} in row ${error.line}`;
      reading.warn('error-cells', `${found}, which were read as missing.`);
    }
    const blank = this.#firstOdd.get('no-value') ?? (this.#hasValue ? undefined : this.#firstOdd.get('zero'));
    if (!blank) return;
    const problem = `row ${blank.line}, column ${shown(name)}, holds a formula whose value was never worked out.`;
    const cure = 'Open the workbook in a spreadsheet, recalculate it and save it.';
    this.builder.fault = refusal(reading, 'bad-data', `${problem} ${cure}`);
  }
}

export async function readWorkbook(entries: readonly ZipEntry[], reading: Reading): Promise<Frame> {
  if (entries.reduce((sum, { size }) => sum + size, 0) > LIMITS.wholeBytes) {
    throw overLimit(reading, 'its decompressed size', mebibytes(LIMITS.wholeBytes), 'Save the sheet as CSV.');
  }
  const book = await openBook(entries, reading);
  const { name, part } = await chooseSheet(book, reading);
  if (!part) throw refusal(reading, 'bad-file', `the sheet "${name}" has no cells. Name another with --sheet.`);
  const ranges = await mergedRanges(part, reading);

  const sample: SheetRow[] = [];
  const takeSample = (row: SheetRow): boolean => row.line <= (reading.skipLines ?? 0) || sample.push(row) < SAMPLE_ROWS;
  await readRows(part, book, ranges, takeSample, reading);
  const header = headerOf(sample, reading);

  const builders = openColumns(header.names, reading);
  const columns = builders.map((builder) => new SheetColumn(builder));
  let rowCount = 0;
  let last: SheetRow | undefined;
  const take = (row: SheetRow): boolean => {
    if (row.line <= header.line) return true;
    checkCells(++rowCount * columns.length, reading);
    for (const column of columns) column.add(row.cells[column.builder.position], row.line);
    last = row;
    return true;
  };
  await readRows(part, book, ranges, take, reading);
  for (const column of columns) column.reportFormulas();
  if (last) warnOfTotal(textOf(last.cells.find((cell) => cell !== undefined)), last.line, reading);
  return finishColumns(builders, reading, { unit: 'row' }, rowCount);
}
