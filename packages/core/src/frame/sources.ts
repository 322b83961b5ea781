// The tables of other libraries. They are known by their methods, so none is a dependency.
import { TaulineError } from '../errors';
import { toColumn, toFactor, withLevels, type Cell, type Column, type ColumnInput } from './column';
import { parseNumber, parseText, understandText } from './typed-text';

/** What Tauline needs of an Arrow table; those of `apache-arrow` and `@uwdata/flechette` both qualify. */
export interface ArrowTable {
  readonly schema: { readonly fields: readonly { name: string; type?: { typeId?: number } }[] };
  getChild(name: string): (Iterable<unknown> & { nullCount?: number; toArray(): unknown }) | null;
}

interface ArrowType {
  readonly typeId?: number;
  readonly scale?: number;
  readonly unit?: number;
  readonly isOrdered?: boolean;
  readonly ordered?: boolean;
}

interface ArqueroTable {
  columnNames(): string[];
  numRows(): number;
  array(name: string): ArrayLike<unknown>;
}

interface PolarsSeries {
  readonly dtype: { readonly variant?: string; readonly timeUnit?: string };
  toArray(): unknown[];
  toJSON(): unknown;
  cast(type: never): PolarsSeries;
}

interface PolarsTable {
  readonly columns: string[];
  readonly height: number;
  getColumn(name: string): PolarsSeries;
}

interface PostgresResult {
  readonly rows: readonly object[];
  readonly fields: readonly { readonly name: string; readonly dataTypeID: number }[];
}

interface DuckDbReader {
  readonly done: boolean;
  readonly currentRowCount: number;
  columnNames(): string[];
  columnType(index: number): object;
  value(column: number, row: number): unknown;
}

/** An Arquero table, a Polars data frame, the result of a query by `pg`, or a DuckDB reader that has read all its rows. */
export type LibraryTable =
  | Pick<ArqueroTable, 'columnNames' | 'numRows'>
  | Pick<PolarsTable, 'columns' | 'height'>
  | PostgresResult
  | Pick<DuckDbReader, 'columnNames' | 'currentRowCount'>;

/** One column of a source. Nothing of it is read until asked for. */
export interface SourceColumn {
  readonly name: string;
  cells(): unknown;
  /** Applies the type that the source declares. Without one, text is understood by its form. */
  readonly finish?: (column: Column) => Column;
}

export interface Source {
  readonly columns: readonly SourceColumn[];
  readonly rowCount?: number;
}

const ARROW = { dictionary: -1, decimal: 7, date: 8, time: 9, timestamp: 10, duration: 18 };
const POSTGRES = { int8: 20, date: 1082, timestamp: 1114, interval: 1186, numeric: 1700 };
const PER_SECOND: Readonly<Record<string, number>> = { ms: 1e3, us: 1e6, ns: 1e9 };
/** As PostgreSQL counts an interval's epoch. */
const SECONDS_IN = {
  years: 31_557_600,
  months: 2_592_000,
  days: 86_400,
  hours: 3600,
  minutes: 60,
  seconds: 1,
  milliseconds: 1e-3,
};

function mapCells(cells: Iterable<unknown>, change: (cell: never) => unknown): unknown[] {
  return Array.from(cells, (cell) => (cell === null || cell === undefined ? null : change(cell as never)));
}

const asDates = (column: Column): Column => (column.kind === 'number' ? { ...column, kind: 'date' } : column);
const asNumbers = (column: Column): Column =>
  (column.kind === 'factor' && parseText(column, 'number', parseNumber)) || column;

/** Categories in a recorded order. */
function inOrder(levels: Iterable<unknown>): (column: Column) => Column {
  return (column) => {
    const factor = toFactor(column);
    return withLevels(factor, [...new Set([...Array.from(levels, String).filter(Boolean), ...factor.levels])]);
  };
}

/** Whether the levels are simply in the order in which the rows first have them, as a writer leaves plain text. */
export function isOrderOfAppearance(column: Column): boolean {
  const { codes, levels } = toFactor(column);
  let seen = 0;
  for (let i = 0; i < codes.length; i++) {
    if (codes[i] > seen) return false;
    if (codes[i] === seen) seen++;
  }
  return seen === levels.length;
}

/** Whether an Arrow dictionary is known to list the categories in the user's order. */
export function statesOrder(type: ArrowType, metadata?: { has(key: string): boolean } | null): boolean {
  return Boolean(type.isOrdered || type.ordered || metadata?.has('pandas') || metadata?.has('r'));
}

function arrowColumn(table: ArrowTable, name: string, type: ArrowType = {}): SourceColumn {
  const child = (): Iterable<unknown> => table.getChild(name) ?? [];
  const { typeId, scale = 0, unit = 0 } = type;
  if (typeId === ARROW.decimal) {
    // apache-arrow gives the digits without their point, and flechette a number.
    const scaled = (cell: unknown): unknown => (typeof cell === 'number' ? cell : Number(`${cell}e${-scale}`));
    return { name, cells: () => mapCells(child(), scaled) };
  }
  if (typeId === ARROW.time || typeId === ARROW.duration)
    return { name, cells: () => mapCells(child(), (ticks) => Number(ticks) / 1000 ** unit) };
  const cells = (): unknown => {
    const vector = table.getChild(name);
    const plain = vector?.nullCount === 0 ? vector.toArray() : undefined;
    return plain instanceof Float64Array ? plain : Array.from(child());
  };
  if (typeId === ARROW.date || typeId === ARROW.timestamp) return { name, cells, finish: asDates };
  if (typeId !== ARROW.dictionary) return { name, cells };
  const finish = (column: Column): Column => {
    const { data = [] } = child() as { data?: { dictionary?: Iterable<unknown> }[] };
    const recorded = inOrder(data.at(-1)?.dictionary ?? [])(column);
    const isStated = statesOrder(type, (table.schema as { metadata?: Map<string, string> }).metadata);
    return isStated || !isOrderOfAppearance(recorded) ? recorded : understandText(column);
  };
  return { name, cells, finish };
}

function polarsColumn(table: PolarsTable, name: string): SourceColumn {
  const cells = (): unknown => {
    const series = table.getColumn(name);
    const { variant, timeUnit = 'ms' } = series.dtype;
    // Polars hands over no decimals, but it casts to any type that is named as its own are.
    if (variant === 'Decimal') return series.cast({ variant: 'Float64' } as never).toArray();
    const values = series.toArray();
    return variant === 'Duration' ? mapCells(values, (ticks) => Number(ticks) / PER_SECOND[timeUnit]) : values;
  };
  const finish = (column: Column): Column =>
    table.getColumn(name).dtype.variant === 'Categorical' ? column : understandText(column);
  return { name, cells, finish };
}

/** `pg` puts a date or a time without a zone on the local clock, where a file's is in UTC. */
function onUtcClock(cell: unknown): unknown {
  return cell instanceof Date ? new Date(cell.getTime() - 60_000 * cell.getTimezoneOffset()) : cell;
}

function intervalSeconds(cell: Record<string, number> | string): unknown {
  if (typeof cell !== 'object') return cell;
  return Object.entries(SECONDS_IN).reduce((total, [part, seconds]) => total + (cell[part] ?? 0) * seconds, 0);
}

function postgresColumn({ rows, fields }: PostgresResult, index: number): SourceColumn {
  const { name, dataTypeID: type } = fields[index];
  const plain = (): unknown[] => rows.map((row) => (Array.isArray(row) ? row[index] : row[name as keyof object]));
  if (type === POSTGRES.int8) return { name, cells: () => mapCells(plain(), BigInt) };
  if (type === POSTGRES.numeric) return { name, cells: () => mapCells(plain(), Number) };
  if (type === POSTGRES.interval) return { name, cells: () => mapCells(plain(), intervalSeconds) };
  const isLocal = type === POSTGRES.date || type === POSTGRES.timestamp;
  return { name, cells: isLocal ? () => plain().map(onUtcClock) : plain };
}

function duckDbSource(reader: DuckDbReader): Source {
  if (!reader.done) throw new TaulineError('bad-data', 'The DuckDB reader has rows left. Await its readAll() first.');
  const { currentRowCount: length } = reader;
  const columns = reader.columnNames().map((name, index): SourceColumn => {
    const { values } = reader.columnType(index) as { values?: string[] };
    const cells = (): unknown[] => Array.from({ length }, (_, row) => reader.value(index, row));
    return { name, cells, finish: values && inOrder(values) };
  });
  return { columns, rowCount: length };
}

function rowSource(rows: readonly object[]): Source {
  const names = new Set<string>();
  rows.forEach((row, i) => {
    if (typeof row !== 'object' || row === null || Array.isArray(row))
      throw new TaulineError(
        'bad-data',
        `Row ${i + 1} must be an object with a value for each column, such as { x: 1, y: 2 }.`,
      );
    for (const name of Object.keys(row)) names.add(name);
  });
  const cellsOf = (name: string): unknown[] =>
    rows.map((row) => (Object.hasOwn(row, name) ? row[name as keyof object] : undefined));
  return { columns: [...names].map((name) => ({ name, cells: () => cellsOf(name) })), rowCount: rows.length };
}

function has(input: object, method: string): boolean {
  return typeof input[method as keyof object] === 'function';
}

function isPostgresResult(input: Partial<PostgresResult>): input is PostgresResult {
  return Array.isArray(input.rows) && typeof input.fields?.[0]?.dataTypeID === 'number';
}

function namedSource(entries: [string, unknown][]): Source {
  const lengthOf = (cells: unknown): number | undefined => {
    const own = cells as { length?: number; codes?: Int32Array; values?: Float64Array } | null;
    return typeof cells === 'object' ? (own?.length ?? own?.codes?.length ?? own?.values?.length) : undefined;
  };
  const rowCount = entries.map(([, cells]) => lengthOf(cells)).find((length) => length !== undefined);
  return { columns: entries.map(([name, cells]) => ({ name, cells: () => cells })), rowCount };
}

export function sourceOf(input: unknown): Source {
  if (Array.isArray(input)) return rowSource(input);
  if (input instanceof Map) return namedSource([...input]);
  if (typeof input !== 'object' || input === null)
    throw new TaulineError(
      'bad-data',
      'The data must be an array of row objects, an object of columns or an Arrow table.',
    );
  if (has(input, 'getChild')) {
    const table = input as ArrowTable & { numRows?: number };
    const columns = table.schema.fields.map(({ name, type }) => arrowColumn(table, name, type));
    return { columns, rowCount: table.numRows };
  }
  if (has(input, 'numRows')) {
    const table = input as ArqueroTable;
    return {
      columns: table.columnNames().map((name) => ({ name, cells: () => table.array(name) })),
      rowCount: table.numRows(),
    };
  }
  if (has(input, 'getColumn')) {
    const table = input as PolarsTable;
    return { columns: table.columns.map((name) => polarsColumn(table, name)), rowCount: table.height };
  }
  if (has(input, 'readAll')) return duckDbSource(input as DuckDbReader);
  if (isPostgresResult(input))
    return { columns: input.fields.map((_, index) => postgresColumn(input, index)), rowCount: input.rows.length };
  if (has(input, 'then') || Symbol.asyncIterator in input)
    throw new TaulineError('bad-data', 'These rows are still to come. Pass what "await Frame.collect(data)" gives.');
  return Symbol.iterator in input ? rowSource([...(input as Iterable<object>)]) : namedSource(Object.entries(input));
}

/** Values such as a driver's decimals and dates, which print as the text that they stand for. */
function printsItself(cell: unknown): boolean {
  if (typeof cell !== 'object' || cell === null || cell instanceof Date || Symbol.iterator in cell) return false;
  return typeof cell.toString === 'function' && cell.toString !== Object.prototype.toString;
}

/**
 * A source's column as Tauline's.
 * @param understand whether text that spells decimals, dates or times becomes those
 */
export function readColumn({ name, cells, finish }: SourceColumn, understand: boolean): Column {
  const given = cells() as ColumnInput;
  if (Array.isArray(given) && printsItself(given.find((cell) => cell !== null && cell !== undefined))) {
    const printed = toColumn(name, mapCells(given, String) as Cell[]);
    const { text, ...column } = understandText(asNumbers(printed)) as Column & { text?: Column };
    return column;
  }
  const column = toColumn(name, given);
  if (finish) return finish(column);
  return understand && Array.isArray(given) ? understandText(column) : column;
}
