import type { TaulineError } from '@tauline/core';
import { LIMITS, overLimit } from '../limits';
import type { Reading } from '../options';
import type { Mark } from './numbers';

/** One of the different texts in a column. */
export interface Entry {
  readonly text: string;
  /** Where it first appears. */
  readonly line: number;
  readonly code: number;
  count: number;
}

/** Gathers a column: plain numbers as they are, and other cells as references to texts that are interpreted last. */
export class ColumnBuilder {
  length = 0;
  values = new Float64Array(64);
  /** For each row, 0 if it is in `values`, or else the code of its entry. It is made with the first text. */
  codes: Int32Array | undefined;
  readonly entries = new Map<string, Entry>();
  /** The decimal mark that the plain numbers have shown. */
  mark: Mark | undefined;
  /** The order of day and month, once the dates have shown it. */
  dateOrder: 'dmy' | 'mdy' | undefined;
  /** Why the column cannot be read, if a reader has found out. */
  fault: TaulineError | undefined;

  constructor(
    readonly name: string,
    readonly position: number,
    readonly asText: boolean,
    readonly reading: Reading,
  ) {}

  addNumber(value: number): void {
    if (this.length === this.values.length) this.#grow();
    this.values[this.length++] = value;
  }

  addText(text: string, line: number): void {
    this.addNumber(NaN);
    if (text === '') return;
    let entry = this.entries.get(text);
    if (!entry) {
      if (this.entries.size === LIMITS.texts)
        throw overLimit(this.reading, `column "${this.name}"`, `${LIMITS.texts} different texts`);
      this.entries.set(text, (entry = { text, line, code: this.entries.size + 1, count: 0 }));
    }
    entry.count++;
    (this.codes ??= new Int32Array(this.values.length))[this.length - 1] = entry.code;
  }

  /** Adds a cell of JSON or a workbook. */
  addCell(cell: unknown, line: number): void {
    if (typeof cell === 'number' && !this.asText) this.addNumber(cell);
    else this.addText(cellText(cell), line);
  }

  /** An empty column for the rows that follow, which knows what these have shown. */
  next(): ColumnBuilder {
    const { name, position, asText, reading, mark, dateOrder } = this;
    return Object.assign(new ColumnBuilder(name, position, asText, reading), { mark, dateOrder });
  }

  #grow(): void {
    const { values, codes } = this;
    (this.values = new Float64Array(2 * values.length)).set(values);
    if (codes) (this.codes = new Int32Array(2 * codes.length)).set(codes);
  }
}

export function cellText(cell: unknown): string {
  if (cell instanceof Date) return cell.toJSON()?.replace('T00:00:00.000Z', '') ?? '';
  return String(cell ?? '').trim();
}
