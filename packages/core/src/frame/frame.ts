import { suggest, TaulineError } from '../errors';
import { cellAt, columnLength, takeCells, toColumn, toFactor } from './column';
import type { Cell, Column, ColumnInput, FactorColumn } from './column';
import { readColumn, sourceOf, type ArrowTable, type LibraryTable } from './sources';
import { parseNumber, parseText } from './typed-text';

/** A table: row objects, named columns, or the table of a library such as Arrow. */
export type FrameInput =
  | Frame
  | readonly object[]
  | Readonly<Record<string, ColumnInput>>
  | ReadonlyMap<string, ColumnInput>
  | ArrowTable
  | LibraryTable;

/** Named columns whose type is an interface, which TypeScript does not take for a record. */
export type Columns<Data> = object & { readonly [Name in keyof Data]: Data[Name] & ColumnInput };

/** A table, or one that is still to come: a stream of rows or of batches of them, or a DuckDB result. */
export type FrameSource = FrameInput | Iterable<object> | AsyncIterable<object> | { fetchAllChunks(): unknown };

/** A column that is read when it is first used. One that cannot be read is an error only then. */
interface Pending {
  read(): Column;
  /** Its cells as text, to stand in for it where a whole table is copied. */
  print(): Column;
}

type Entry = Column | Pending;

function printCell(cell: unknown): string | null {
  if (cell === null || cell === undefined) return null;
  if (typeof cell !== 'object' || cell instanceof Date) return String(cell);
  try {
    return JSON.stringify(cell, (_, value) => (typeof value === 'bigint' ? String(value) : value));
  } catch {
    return '(an object)';
  }
}

function once(read: () => Column): () => Column {
  let column: Column | undefined;
  return () => (column ??= read());
}

function checkLength(name: string, column: Column, rowCount: number): Column {
  if (columnLength(column) === rowCount) return column;
  throw new TaulineError(
    'bad-data',
    `Column "${name}" has ${columnLength(column)} values, but the table has ${rowCount} rows.`,
  );
}

/** The rows of a stream, whose items may be rows, lists of rows or Arrow batches. */
async function gatherRows(stream: AsyncIterable<object>): Promise<object[]> {
  const rows: object[] = [];
  for await (const item of stream) {
    const batch = 'getChild' in item || item instanceof Frame ? Frame.lazy(item as FrameInput).toRows() : item;
    for (const row of Array.isArray(batch) ? batch : [batch]) rows.push(row);
  }
  return rows;
}

/** An immutable table of named columns. Typed arrays given to it are shared, not copied, and must not change. */
export class Frame {
  readonly rowCount: number;
  readonly names: readonly string[];
  /** The columns, in the order of `names`. */
  declare readonly columns: readonly Column[];
  readonly #entries: ReadonlyMap<string, Entry>;

  private constructor(entries: ReadonlyMap<string, Entry>, rowCount?: number) {
    this.names = [...entries.keys()];
    this.#entries = entries;
    const [first] = entries.values();
    this.rowCount = rowCount ?? (first ? columnLength('read' in first ? first.read() : first) : 0);
    for (const [name, entry] of entries) if (!('read' in entry)) checkLength(name, entry, this.rowCount);
    let all: Column[] | undefined;
    const get = (): Column[] => (all ??= this.names.map((name) => this.#readOrPrint(name)));
    Object.defineProperty(this, 'columns', { enumerable: true, get });
  }

  static from<Data = never>(input: FrameInput | Columns<Data>): Frame {
    if (input instanceof Frame) return input;
    const { columns, rowCount } = sourceOf(input);
    return new Frame(new Map(columns.map((column) => [column.name, readColumn(column, false)])), rowCount);
  }

  /**
   * A user's data: a column is read only if it is used, and text is understood as in a file.
   * @internal
   */
  static lazy(input: FrameInput): Frame {
    if (input instanceof Frame) return input;
    const { columns, rowCount } = sourceOf(input);
    const entries = columns.map((source): [string, Pending] => {
      const { name } = source;
      const read = once(() => checkLength(name, readColumn(source, true), rowCount ?? NaN));
      const print = (): Column => {
        const cells = source.cells() as ArrayLike<unknown> | null;
        return toColumn(
          name,
          Array.from({ length: rowCount ?? 0 }, (_, i) => printCell(cells?.[i])),
        );
      };
      return [name, { read, print }];
    });
    return rowCount === undefined ? Frame.from(input) : new Frame(new Map(entries), rowCount);
  }

  /** Waits for all the rows of any source, and takes them as `fit` does. */
  static async collect(source: FrameSource): Promise<Frame> {
    const input = (await source) as Record<string | symbol, () => Promise<object[]>> | null;
    if (typeof input?.readAll === 'function' && 'currentRowCount' in input) await input.readAll();
    else if (typeof input?.fetchAllChunks === 'function') return Frame.lazy(await input.getRowObjects());
    else if (input?.[Symbol.asyncIterator]) return Frame.lazy(await gatherRows(input as never));
    return Frame.lazy(input as never);
  }

  #readOrPrint(name: string): Column {
    try {
      return this.column(name);
    } catch (error) {
      if (error instanceof TaulineError) return (this.#entry(name) as Pending).print();
      throw error;
    }
  }

  #entry(name: string): Entry {
    const entry = this.#entries.get(name);
    if (entry) return entry;
    throw new TaulineError('unknown-column', `The data have no column "${name}". ${suggest(name, this.names)}`);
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
    return this.#entries.has(name);
  }

  column(name: string): Column {
    const entry = this.#entry(name);
    return 'read' in entry ? entry.read() : entry;
  }

  /** A column of numbers, or of text that spells them. */
  numbers(name: string): Float64Array {
    const column = this.column(name);
    const numbers = column.kind === 'factor' ? parseText(column, 'number', parseNumber) : column;
    if (numbers) return numbers.values;
    const word = toFactor(column).levels.find((level) => Number.isNaN(parseNumber(level)));
    throw new TaulineError('not-numeric', `Column "${name}" must hold numbers, but it holds text such as "${word}".`);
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
    let kept: Int32Array | undefined;
    const taken = (entry: Entry): Entry => {
      if (!('read' in entry)) return takeCells(entry, rows);
      const own = (kept ??= Int32Array.from(rows));
      return { read: once(() => takeCells(entry.read(), own)), print: () => takeCells(entry.print(), own) };
    };
    return new Frame(new Map([...this.#entries].map(([name, entry]) => [name, taken(entry)])), rows.length);
  }

  select(names: readonly string[]): Frame {
    return new Frame(new Map(names.map((name) => [name, this.#entry(name)])), this.rowCount);
  }

  /**
   * A frame with some columns changed, each when it is first used.
   * @internal
   */
  mapColumns(changes: ReadonlyMap<string, (column: Column) => Column>): Frame {
    const entries = [...this.#entries].map(([name, entry]): [string, Entry] => {
      const change = changes.get(name);
      return [
        name,
        change ? { read: once(() => change(this.column(name))), print: () => this.#readOrPrint(name) } : entry,
      ];
    });
    return new Frame(new Map(entries), this.rowCount);
  }

  /** A frame with these columns added, or put in place of those with the same names. */
  with(columns: FrameInput): Frame {
    const all = new Map([...this.#entries, ...Frame.from(columns).#entries]);
    return new Frame(all, this.names.length > 0 ? this.rowCount : undefined);
  }

  /** The columns as plain data, which can go to another thread and back through `Frame.from`. */
  toColumns(): Map<string, Column> {
    return new Map(this.names.map((name, k) => [name, this.columns[k]]));
  }

  /** Row objects, with `null` for missing values. */
  toRows(): Record<string, Cell>[] {
    const { names, columns } = this;
    return Array.from({ length: this.rowCount }, (_, i) =>
      Object.fromEntries(names.map((name, k) => [name, cellAt(columns[k], i)])),
    );
  }

  toJSON(): Record<string, Cell>[] {
    return this.toRows();
  }
}
