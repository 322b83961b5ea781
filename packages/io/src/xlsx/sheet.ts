import { DAY } from '@tauline/core/internal';
import { cellText } from '../cells/builder';
import { timeOfSerial } from '../cells/date-numbers';
import { durationText } from '../cells/durations';
import { LIMITS, overLimit } from '../limits';
import type { Reading } from '../options';
import type { ZipEntry } from '../zip';
import { unescaped, type Book } from './book';
import { parseXml, textOf, type Attributes, type XmlHandlers } from './xml';

/** The serial number, counted from 1900, of the day that is 0 in a workbook that counts from 1904. */
const SERIAL_OF_1904 = 1462;
const LAST_SERIAL = 2_958_466;
const MOST_COLUMNS = 16_384;

/** A cell whose formula gave an error, has no stored value, or has the 0 that some writers store in place of one. */
export interface OddCell {
  readonly odd: 'error' | 'no-value' | 'zero';
  readonly text: string;
}

/** Dates and durations are given as text, as they would be in CSV. */
export type SheetCell = number | string | OddCell | undefined;

export interface SheetRow {
  readonly line: number;
  readonly cells: SheetCell[];
  /** The positions that were filled from a merged cell to their left. */
  readonly spanned: number[];
}

interface MergedRange {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
  value?: SheetCell;
}

/** The position, from 0, of the column in a reference such as `AB12`. */
function columnOf(reference: string): number {
  let column = 0;
  for (let k = 0; reference.charCodeAt(k) > 64; k++) column = 26 * column + (reference.charCodeAt(k) & 31);
  if (column === 0 || column > MOST_COLUMNS) throw new Error('a cell has a bad reference');
  return column - 1;
}

/** The merged ranges, the lowest first. They stand after the cells, so they take a pass of their own. */
export async function mergedRanges(part: ZipEntry, reading: Reading): Promise<MergedRange[]> {
  const ranges: MergedRange[] = [];
  let area = 0;
  let rest = '';
  for await (const piece of textOf(part, reading)) {
    const text = rest + piece;
    const end = text.lastIndexOf('>') + 1;
    rest = text.slice(end).slice(-200);
    for (const match of text.slice(0, end).matchAll(/[<:]mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']/g)) {
      const [, left, top, right, bottom] = match;
      const range = { top: Number(top), bottom: Number(bottom), left: columnOf(left), right: columnOf(right) };
      area += (Math.abs(range.bottom - range.top) + 1) * (Math.abs(range.right - range.left) + 1);
      if (area > LIMITS.mergedCells) throw overLimit(reading, 'the merged area', `${LIMITS.mergedCells} cells`);
      ranges.push(range);
    }
  }
  return ranges.sort((a, b) => b.top - a.top);
}

/** Turns the XML of a sheet into rows, and passes on those that are not empty. */
class SheetParser implements XmlHandlers {
  #row: SheetRow = { line: 0, cells: [], spanned: [] };
  #position = -1;
  #attributes: Attributes = {};
  #text = '';
  #inText = false;
  #inPronunciation = false;
  #hasFormula = false;
  #merging: MergedRange[] = [];
  #isDone = false;

  constructor(
    readonly book: Book,
    readonly ranges: MergedRange[],
    readonly take: (row: SheetRow) => boolean,
  ) {}

  open(name: string, attributes: () => Attributes): void {
    if (name === 'c') {
      this.#attributes = attributes();
      this.#position = this.#attributes.r ? columnOf(this.#attributes.r) : this.#position + 1;
      if (this.#position >= MOST_COLUMNS) throw new Error('a row has too many cells');
      this.#text = '';
      this.#hasFormula = false;
    } else if (name === 'row') {
      const line = Number(attributes().r ?? this.#row.line + 1);
      if (!(line > this.#row.line)) throw new Error('its rows are out of order');
      this.#row = { line, cells: [], spanned: [] };
      this.#position = -1;
    } else if (name === 'f') this.#hasFormula = true;
    else if (name === 'rPh') this.#inPronunciation = true;
    this.#inText = name === 'v' || (name === 't' && !this.#inPronunciation);
  }

  text(piece: string): void {
    if (this.#inText) this.#text += piece;
  }

  close(name: string): void {
    this.#inText = false;
    if (name === 'c') {
      const cell = this.#cell();
      if (cell !== undefined && cell !== '') this.#row.cells[this.#position] = cell;
    } else if (name === 'rPh') this.#inPronunciation = false;
    else if (name === 'row' && !this.#isDone) {
      this.#fillMerged();
      if (this.#row.cells.length > 0) this.#isDone = !this.take(this.#row);
    }
  }

  done(): boolean {
    return this.#isDone;
  }

  #cell(): SheetCell {
    const text = this.#text;
    const { t: type, s: style } = this.#attributes;
    if (type === 'str' || type === 'inlineStr') return unescaped(text).trim();
    if (text.trim() === '') return this.#hasFormula ? { odd: 'no-value', text: '' } : undefined;
    if (type === 'e') return { odd: 'error', text };
    if (type === 'd') return text;
    if (type === 'b') return String(text === '1' || text === 'true');
    const value = Number(text);
    if (type === 's') {
      if (this.book.strings[value] === undefined) throw new Error('a cell points to a text that is absent');
      return this.book.strings[value].trim();
    }
    if (Number.isNaN(value)) return text;
    if (value === 0 && this.#hasFormula && this.book.awaitsCalculation) return { odd: 'zero', text };
    const meaning = this.book.meanings[Number(style ?? 0)] ?? 'number';
    if (meaning === 'number' || Math.abs(value) >= LAST_SERIAL) return value;
    if (meaning === 'duration') return durationText(Math.round(value * DAY));
    return cellText(new Date(timeOfSerial(this.book.from1904 ? value + SERIAL_OF_1904 : value)));
  }

  #fillMerged(): void {
    const { line, cells, spanned } = this.#row;
    for (let range = this.ranges.at(-1); range && range.top <= line; range = this.ranges.at(-1)) {
      this.ranges.pop();
      if (range.top === line && cells[range.left] !== undefined)
        this.#merging.push({ ...range, value: cells[range.left] });
    }
    this.#merging = this.#merging.filter(({ bottom }) => bottom >= line);
    for (const { left, right, value } of this.#merging) {
      for (let k = left; k <= right; k++) {
        cells[k] = value;
        if (k > left) spanned.push(k);
      }
    }
  }
}

/** Streams the rows that are not empty to `take`, for as long as it returns true. */
export function readRows(
  part: ZipEntry,
  book: Book,
  ranges: readonly MergedRange[],
  take: (row: SheetRow) => boolean,
  reading: Reading,
): Promise<void> {
  return parseXml(part, new SheetParser(book, [...ranges], take), reading);
}
