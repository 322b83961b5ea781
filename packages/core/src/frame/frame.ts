import { suggest, TaulineError } from '../errors';
import { cellAt, columnLength, takeCells, toColumn, toFactor } from './column';
import type { Cell, Column, ColumnInput, FactorColumn } from './column';

/** What Tauline needs of an Arrow table; those of `apache-arrow` and `@uwdata/flechette` both qualify. */
export interface ArrowTable {
  readonly schema: { readonly fields: readonly { name: string; type?: { typeId?: number } }[] };
  getChild(name: string): (Iterable<unknown> & { nullCount?: number; toArray(): unknown }) | null;
}

/** A table: row objects, named columns, or an Arrow table. */
export type FrameInput =
  Frame | readonly object[] | Readonly<Record<string, ColumnInput>> | ReadonlyMap<string, ColumnInput> | ArrowTable;

const ARROW_DATE_TYPES = [8, 10];

function arrowColumns(table: ArrowTable): [string, ColumnInput][] {
  return table.schema.fields.map(({ name, type }) => {
    const child = table.getChild(name);
    const plain = child?.nullCount === 0 ? child.toArray() : undefined;
    const cells = plain instanceof Float64Array ? plain : (Array.from(child ?? []) as Cell[]);
    if (!ARROW_DATE_TYPES.includes(type?.typeId ?? 0)) return [name, cells];
    return [name, { kind: 'date', values: Float64Array.from(cells as Cell[], (cell) => Number(cell ?? NaN)) }];
  });
}

function rowColumns(rows: readonly object[]): [string, ColumnInput][] {
  const columns = new Map<string, Cell[]>();
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i] as Record<string, Cell>;
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      throw new TaulineError(
        'bad-data',
        `Row ${i + 1} must be an object with a value for each column, such as { x: 1, y: 2 }.`,
      );
    }
    for (const name of Object.keys(row)) {
      let cells = columns.get(name);
      if (!cells) columns.set(name, (cells = new Array<Cell>(rows.length)));
      cells[i] = row[name];
    }
  }
  return [...columns];
}

function namedColumns(input: Exclude<FrameInput, Frame>): [string, ColumnInput][] {
  if (Array.isArray(input)) return rowColumns(input);
  if (input instanceof Map) return [...input];
  if (typeof input !== 'object' || input === null) {
    throw new TaulineError(
      'bad-data',
      'The data must be an array of row objects, an object of columns or an Arrow table.',
    );
  }
  return typeof (input as ArrowTable).getChild === 'function'
    ? arrowColumns(input as ArrowTable)
    : Object.entries(input);
}

/** An immutable table of named columns. Typed arrays given to it are shared, not copied, and must not change. */
export class Frame {
  readonly rowCount: number;
  readonly names: readonly string[];
  /** The columns, in the order of `names`. */
  readonly columns: readonly Column[];
  readonly #positions: ReadonlyMap<string, number>;

  private constructor(columns: ReadonlyMap<string, Column>, rowCount?: number) {
    this.names = [...columns.keys()];
    this.columns = [...columns.values()];
    this.#positions = new Map(this.names.map((name, k) => [name, k]));
    this.rowCount = rowCount ?? (columns.size > 0 ? columnLength(this.columns[0]) : 0);
    for (const [name, column] of columns) {
      if (columnLength(column) === this.rowCount) continue;
      throw new TaulineError(
        'bad-data',
        `Column "${name}" has ${columnLength(column)} values, but the table has ${this.rowCount} rows.`,
      );
    }
  }

  static from(input: FrameInput): Frame {
    if (input instanceof Frame) return input;
    const columns = new Map(namedColumns(input).map(([name, cells]) => [name, toColumn(name, cells)]));
    return new Frame(columns, Array.isArray(input) ? input.length : undefined);
  }

  /** The frames one under another. A column that a frame lacks is missing in its rows. */
  static concat(frames: readonly Frame[]): Frame {
    const total = frames.reduce((sum, frame) => sum + frame.rowCount, 0);
    const join = (name: string): Column => {
      const parts = frames.map((frame) => (frame.has(name) ? frame.column(name) : undefined));
      const filled = parts.filter((part) => part && (part.kind === 'factor' || !part.values.every(Number.isNaN)));
      const kind = filled[0]?.kind ?? 'number';
      if (filled.some((part) => part?.kind !== kind)) {
        throw new TaulineError('mixed-column', `Column "${name}" has different types in the tables being joined.`);
      }
      const cells = kind === 'factor' ? new Int32Array(total).fill(-1) : new Float64Array(total).fill(NaN);
      const levels = new Map<string, number>();
      let start = 0;
      parts.forEach((part, k) => {
        if (part?.kind === 'factor') {
          const moved = part.levels.map((level) => levels.get(level) ?? levels.set(level, levels.size).size - 1);
          cells.set(
            part.codes.map((code) => moved[code] ?? -1),
            start,
          );
        } else if (part?.kind === kind) cells.set(part.values, start);
        start += frames[k].rowCount;
      });
      return kind === 'factor'
        ? { kind, codes: cells as Int32Array, levels: [...levels.keys()] }
        : { kind, values: cells as Float64Array };
    };
    const names = new Set(frames.flatMap((frame) => frame.names));
    return new Frame(new Map([...names].map((name) => [name, join(name)])), total);
  }

  has(name: string): boolean {
    return this.#positions.has(name);
  }

  column(name: string): Column {
    const position = this.#positions.get(name);
    if (position !== undefined) return this.columns[position];
    throw new TaulineError('unknown-column', `The data have no column "${name}". ${suggest(name, this.names)}`);
  }

  /** A column that must not be text. */
  numbers(name: string): Float64Array {
    const column = this.column(name);
    if (column.kind !== 'factor') return column.values;
    throw new TaulineError(
      'not-numeric',
      `Column "${name}" must hold numbers, but it holds text such as "${column.levels[0]}".`,
    );
  }

  /** A column as categories, whatever its type. */
  factor(name: string): FactorColumn {
    return toFactor(this.column(name));
  }

  /** The chosen rows, counted from 0, in the order given; they may repeat. */
  take(rows: ArrayLike<number>): Frame {
    for (let k = 0; k < rows.length; k++) {
      if (Number.isInteger(rows[k]) && rows[k] >= 0 && rows[k] < this.rowCount) continue;
      throw new TaulineError('bad-data', `There is no row at index ${rows[k]}; the table has ${this.rowCount} rows.`);
    }
    return new Frame(new Map(this.names.map((name, k) => [name, takeCells(this.columns[k], rows)])), rows.length);
  }

  select(names: readonly string[]): Frame {
    return new Frame(new Map(names.map((name) => [name, this.column(name)])), this.rowCount);
  }

  /** A frame with these columns added, or put in place of those with the same names. */
  with(columns: FrameInput): Frame {
    const all = new Map<string, Column>();
    for (const frame of [this, Frame.from(columns)]) frame.names.forEach((name, k) => all.set(name, frame.columns[k]));
    return new Frame(all, this.names.length > 0 ? this.rowCount : undefined);
  }

  /** The columns as plain data, which can go to another thread and back through `Frame.from`. */
  toColumns(): Map<string, Column> {
    return new Map(this.names.map((name, k) => [name, this.columns[k]]));
  }

  /** Row objects, with `null` for missing values. */
  toRows(): Record<string, Cell>[] {
    return Array.from({ length: this.rowCount }, (_, i) =>
      Object.fromEntries(this.names.map((name, k) => [name, cellAt(this.columns[k], i)])),
    );
  }

  toJSON(): Record<string, Cell>[] {
    return this.toRows();
  }
}
