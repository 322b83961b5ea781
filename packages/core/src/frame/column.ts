import { gather } from '@tauline/numeric';
import { TaulineError } from '../errors';

/** Numbers, true and false as 1 and 0, or dates as milliseconds since 1970 UTC. NaN marks a missing value. */
export interface NumericColumn {
  readonly kind: 'number' | 'boolean' | 'date';
  readonly values: Float64Array;
  /** The text that the values were read from, if they came as text. It gives their levels as categories. */
  readonly text?: FactorColumn;
}

/** Categories, as positions in `levels`. The code −1 marks a missing value. */
export interface FactorColumn {
  readonly kind: 'factor';
  readonly codes: Int32Array;
  readonly levels: readonly string[];
}

export type Column = NumericColumn | FactorColumn;
export type Cell = number | string | boolean | Date | null;
export type ColumnInput = Column | ArrayLike<Cell | bigint | undefined>;

export function columnLength(column: Column): number {
  return column.kind === 'factor' ? column.codes.length : column.values.length;
}

export function cellAt(column: Column, row: number): Cell {
  if (column.kind === 'factor') return column.codes[row] < 0 ? null : column.levels[column.codes[row]];
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  if (column.kind === 'number') return value;
  return column.kind === 'date' ? new Date(value) : value !== 0;
}

export function takeCells(column: Column, rows: ArrayLike<number>): Column {
  if (column.kind !== 'factor') {
    const { kind, values, text } = column;
    return { kind, values: gather(values, rows), ...(text && { text: takeCells(text, rows) as FactorColumn }) };
  }
  const codes = new Int32Array(rows.length);
  for (let k = 0; k < rows.length; k++) codes[k] = column.codes[rows[k]];
  return { ...column, codes };
}

/** Dictionary order, the same in every locale: letter case only breaks ties. */
function compareLevels(a: string, b: string): number {
  const left = a.toLowerCase();
  const right = b.toLowerCase();
  if (left !== right) return left < right ? -1 : 1;
  return Number(a < b) - Number(a > b);
}

/** The factor with other levels. Cells whose level is not among them become missing. */
export function withLevels(factor: FactorColumn, levels: readonly string[]): FactorColumn {
  const positions = new Map(levels.map((level, k) => [level, k]));
  const moved = factor.levels.map((level) => positions.get(level) ?? -1);
  if (moved.every((to, from) => to === from)) return { ...factor, levels };
  return { kind: 'factor', levels, codes: factor.codes.map((code) => (code < 0 ? -1 : moved[code])) };
}

export function sortLevels(factor: FactorColumn): FactorColumn {
  return withLevels(factor, factor.levels.toSorted(compareLevels));
}

export function dropUnusedLevels(factor: FactorColumn): FactorColumn {
  const used = new Uint8Array(factor.levels.length);
  for (let i = 0; i < factor.codes.length; i++) if (factor.codes[i] >= 0) used[factor.codes[i]] = 1;
  return withLevels(
    factor,
    factor.levels.filter((_, k) => used[k]),
  );
}

/** The ways to write false and true. Files that use one of them are read as true/false columns. */
export const TRUTH_WORDS = ['false true', 'no yes', 'f t', 'n y', 'falsch wahr', 'faux vrai'].map((pair) =>
  pair.split(' '),
);

/** 1 for a word such as "yes", "Y", "TRUE" or "1", 0 for its opposite, and NaN for any other. */
export function truthOf(word: string): number {
  const place = [...TRUTH_WORDS.flat(), '0', '1'].indexOf(word.toLowerCase());
  return place < 0 ? NaN : place % 2;
}

/** Whether all the levels belong to one way of writing false and true. */
export function spellsTruths(levels: readonly string[]): boolean {
  return TRUTH_WORDS.some((pair) => levels.every((level) => pair.includes(level.toLowerCase())));
}

/** Whether a fit may take these levels for false and true. A lone letter is too little to go by: F may be female. */
export function isYesNo(levels: readonly string[]): boolean {
  return spellsTruths(levels) && levels.join('').length > 1;
}

/** A word as yes/no levels spell it, so "yes" is "true" among "false" and "true". Among other levels it is unchanged. */
export function spelling(word: string, levels: readonly string[]): string {
  if (!isYesNo(levels) || levels.includes(word)) return word;
  return levels.find((level) => truthOf(level) === truthOf(word)) ?? word;
}

/** The factor with a new name for each level. Levels with the same name merge. */
export function renameLevels(factor: FactorColumn, names: readonly string[]): FactorColumn {
  return withLevels({ ...factor, levels: names }, [...new Set(names)]);
}

/** A column as categories, with its yes and no spelt as in `levels`. */
export function toFactorLike(column: Column, levels: readonly string[]): FactorColumn {
  const factor = toFactor(column);
  if (!isYesNo(levels)) return factor;
  return renameLevels(
    factor,
    factor.levels.map((level) => spelling(level, levels)),
  );
}

/** As `toFactor`, but a true/false column has both levels, whichever its rows hold. */
export function toDeclaredFactor(column: Column): FactorColumn {
  return column.kind === 'boolean' ? withLevels(toFactor(column), TRUTH_WORDS[0]) : toFactor(column);
}

function levelLabel(kind: NumericColumn['kind'], value: number): string {
  if (kind === 'boolean') return value ? 'true' : 'false';
  return kind === 'date' ? new Date(value).toISOString().replace('T00:00:00.000Z', '') : String(value);
}

/** Any column as categories. Numbers and dates give levels in ascending order. */
export function toFactor(column: Column): FactorColumn {
  if (column.kind === 'factor') return column;
  if (column.text) return column.text;
  const distinct = [...new Set(column.values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const positions = new Map(distinct.map((value, k) => [value, k]));
  const codes = new Int32Array(column.values.length);
  for (let i = 0; i < codes.length; i++) codes[i] = positions.get(column.values[i]) ?? -1;
  return { kind: 'factor', codes, levels: distinct.map((value) => levelLabel(column.kind, value)) };
}

function kindOf(cell: unknown): Column['kind'] | 'missing' | 'other' {
  if (typeof cell === 'number') return Number.isNaN(cell) ? 'missing' : 'number';
  if (cell === null || cell === undefined || cell === '') return 'missing';
  if (typeof cell === 'string') return 'factor';
  if (typeof cell === 'bigint') return 'number';
  if (typeof cell === 'boolean') return 'boolean';
  return cell instanceof Date ? 'date' : 'other';
}

function checkColumn(name: string, column: Column): Column {
  const valid =
    column.kind === 'factor'
      ? column.codes instanceof Int32Array &&
        Array.isArray(column.levels) &&
        new Set(column.levels).size === column.levels.length &&
        column.codes.every((code) => code >= -1 && code < column.levels.length)
      : ['number', 'boolean', 'date'].includes(column.kind) && column.values instanceof Float64Array;
  if (valid) return column;
  throw new TaulineError(
    'bad-data',
    `Column "${name}" is malformed. It needs a Float64Array of values, or distinct levels and an Int32Array of their positions.`,
  );
}

/** Whether some 64-bit integers, such as ids, would merge as doubles. */
function hasLongIntegers(cells: ArrayLike<unknown>): boolean {
  const first = Array.prototype.find.call(cells, (cell) => cell !== null && cell !== undefined);
  if (typeof first !== 'bigint') return false;
  const long = Array.from(cells).filter((cell) => typeof cell === 'bigint' && !Number.isSafeInteger(Number(cell)));
  return new Set(long.map(Number)).size < new Set(long).size;
}

export function toColumn(name: string, input: ColumnInput): Column {
  if (input instanceof Float64Array) return { kind: 'number', values: input };
  if (typeof input === 'object' && input !== null && 'kind' in input) return checkColumn(name, input);
  if (typeof input !== 'object' || typeof input?.length !== 'number') {
    throw new TaulineError('bad-data', `Column "${name}" must be an array of values.`);
  }
  if (hasLongIntegers(input))
    return toColumn(
      name,
      Array.from(input, (cell) => (cell == null ? null : String(cell))),
    );
  let kind: Column['kind'] | undefined;
  let first = 0;
  const values = new Float64Array(input.length);
  const levels = new Map<unknown, number>();
  for (let i = 0; i < input.length; i++) {
    const cell = input[i];
    const found = kindOf(cell);
    if (found === 'missing') {
      values[i] = NaN;
      continue;
    }
    if (found === 'other') {
      throw new TaulineError(
        'bad-data',
        `Column "${name}", row ${i + 1}, is not a number, text, a date or true/false.`,
      );
    }
    if (kind === undefined) {
      kind = found;
      first = i;
    }
    if (found !== kind) {
      const show = (row: number): string => (typeof input[row] === 'string' ? `"${input[row]}"` : String(input[row]));
      throw new TaulineError(
        'mixed-column',
        `Column "${name}" mixes types: row ${first + 1} holds ${show(first)} and row ${i + 1} holds ${show(i)}. Use one type, and null for missing values.`,
      );
    }
    if (kind === 'factor' && !levels.has(cell)) levels.set(cell, levels.size);
    values[i] = Number(kind === 'factor' ? levels.get(cell) : cell);
  }
  if (kind !== 'factor') return { kind: kind ?? 'number', values };
  const codes = Int32Array.from(values, (code) => (Number.isNaN(code) ? -1 : code));
  return sortLevels({ kind, codes, levels: [...levels.keys()] as string[] });
}
