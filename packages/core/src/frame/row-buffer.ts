import type { Column } from './column';
import type { ColumnType } from './column-types';
import { Frame } from './frame';
import { parseTime } from './typed-text';

export type Row = Readonly<Record<string, unknown>>;

/** The value of a cell whose meaning is plain, or else nothing. */
function plainValue(cell: unknown, kind: Column['kind']): number | undefined {
  if (typeof cell === kind) return Number(cell);
  if (kind === 'date' && cell instanceof Date) return cell.getTime();
  if (typeof cell !== 'string') return undefined;
  if (kind === 'date') return parseTime(cell) || undefined;
  return kind === 'number' && String(Number(cell)) === cell ? Number(cell) : undefined;
}

/** A frame of one row, which is filled again and again. Unlike any other frame it changes, so it is never handed to users. */
export class RowBuffer {
  readonly frame: Frame;
  /** Whether the last row had a value in every column. */
  isComplete = false;
  readonly #names: readonly string[];
  readonly #columns: readonly Column[];

  constructor(types: readonly ColumnType[]) {
    this.#names = types.map(({ name }) => name);
    this.#columns = types.map(({ kind }) =>
      kind === 'factor' ? { kind, codes: new Int32Array(1), levels: [''] } : { kind, values: new Float64Array(1) },
    );
    const named = this.#columns.map((column, j) => [this.#names[j], column] as const);
    this.frame = Frame.from(new Map(named));
  }

  /** Takes a row, and says whether every cell is missing or plainly of its column's type. */
  fill(row: Row): boolean {
    this.isComplete = true;
    for (let j = 0; j < this.#columns.length; j++) {
      const column = this.#columns[j];
      const cell = row[this.#names[j]];
      const isMissing = cell === null || cell === undefined || cell === '' || Number.isNaN(cell);
      if (isMissing) this.isComplete = false;
      if (column.kind === 'factor') {
        if (!isMissing && typeof cell !== 'string') return false;
        column.codes[0] = isMissing ? -1 : 0;
        if (!isMissing) (column.levels as string[])[0] = cell as string;
      } else {
        const value = isMissing ? NaN : plainValue(cell, column.kind);
        if (value === undefined) return false;
        column.values[0] = value;
      }
    }
    return true;
  }
}
