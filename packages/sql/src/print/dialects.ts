import { suggest, TaulineError } from '@tauline/core';

/** How an engine writes the few things on which engines differ. All else is standard SQL. */
export interface Dialect {
  readonly name: string;
  /** The type of a 64-bit floating-point number. */
  readonly double: string;
  /** The type of text of any length. */
  readonly varchar: string;
  /** A quoted name. */
  identifier(name: string): string;
  /** A literal that is this very text. */
  text(value: string): string;
  /** A literal of the type `double` that is this very number, which is finite. */
  number(value: number): string;
  /** The whole milliseconds from 1970 to a date or a time. One without a zone is in UTC. */
  milliseconds(column: string): string;
  /** A whole number from 0 to `range` − 1 that depends only on a double, and is evenly spread. `range` is a power of 2. */
  hash(value: string, range: number): string;
  /**
   * What ends a subquery so that its columns are computed once, if the engine would repeat them at each use.
   * @param size how many columns its longest expression would name, if those of inner subqueries were written out
   */
  fence?(size: number): string;
  /** The rows of the files that a path or pattern names, if the engine reads files. */
  files?(path: string): string;
}

function quoted(text: string, mark: string): string {
  if (text.includes('\0')) throw new TaulineError('bad-data', 'SQL cannot hold a name or level with a NUL character.');
  return mark + text.replaceAll(mark, mark + mark) + mark;
}

const standard = {
  double: 'DOUBLE',
  varchar: 'VARCHAR',
  identifier: (name: string): string => quoted(name, '"'),
  text: (value: string): string => quoted(value, "'"),
  // Without an exponent it would be a decimal.
  number: (value: number): string => (String(value).includes('e') ? String(value) : `${value}e0`),
};

const LARGEST_UNFENCED = 500;

export const TEXT_FILES = /\.[ct]sv(\.gz)?$/i;

const duckdb: Dialect = {
  ...standard,
  name: 'duckdb',
  // A fence slows a scan by a third, but without one the planner can take minutes over a spline.
  fence: (size) => (size > LARGEST_UNFENCED ? 'OFFSET 0' : ''),
  milliseconds: (column) => `epoch_ms(${column})`,
  hash: (value, range) => `CAST(hash(${value}) & CAST(${range - 1} AS UBIGINT) AS INTEGER)`,
  files(path) {
    if (TEXT_FILES.test(path)) return `read_csv(${standard.text(path)}, union_by_name = true, nullstr = ['', 'NA'])`;
    const pattern = /\.parquet$/i.test(path) ? path : `${path.replace(/\/$/, '')}/**/*.parquet`;
    return `read_parquet(${standard.text(pattern)}, union_by_name = true)`;
  },
};

const postgres: Dialect = {
  ...standard,
  name: 'postgres',
  double: 'DOUBLE PRECISION',
  varchar: 'TEXT',
  // What a backslash means in a plain literal depends on a setting of the server.
  text: (value) => (value.includes('\\') ? `E${standard.text(value.replaceAll('\\', '\\\\'))}` : standard.text(value)),
  number: (value) => `'${value}'::float8`,
  milliseconds: (column) => `round(extract(epoch FROM ${column}) * 1000)`,
  hash: (value, range) => `(hashfloat8extended(${value}, 0) & ${range - 1})`,
  fence: () => 'OFFSET 0',
};

const trino: Dialect = {
  ...standard,
  name: 'trino',
  milliseconds: (column) =>
    `round(1000 * IF(typeof(${column}) LIKE '%with time zone', to_unixtime(${column}), ` +
    `to_unixtime(with_timezone(CAST(${column} AS TIMESTAMP(3)), 'UTC'))))`,
  hash: (value, range) => `bitwise_and(from_big_endian_64(xxhash64(to_ieee754_64(${value}))), ${range - 1})`,
};

/** The built-in dialects. Another engine's can begin as a copy of the nearest. */
export const dialects: Readonly<Record<'duckdb' | 'postgres' | 'trino', Dialect>> = { duckdb, postgres, trino };

export function dialectOf(given: string | Dialect): Dialect {
  const dialect = typeof given === 'string' ? Object.values(dialects).find(({ name }) => name === given) : given;
  if (dialect) return dialect;
  throw new TaulineError('bad-option', `There is no dialect "${given}". ${suggest(`${given}`, Object.keys(dialects))}`);
}
