import { Frame, sortLevels, type Column, type FactorColumn, type NumericColumn, type WarningCode } from '@tauline/core';
import { LIMITS, overLimit } from '../limits';
import { refusal, shown, type Reading } from '../options';
import type { ChosenColumn } from './columns';
import { READ_AS_SECONDS } from './interpret';
import { MissingMarks } from './missing-marks';

/** What a file records about a column, beyond its cells. */
export interface RecordedType {
  /** Whether its numbers are milliseconds since 1970. */
  readonly isDate?: boolean;
  /** For a duration or a clock time, the number of its units in a second. */
  readonly perSecond?: number;
  /** For floating-point numbers that are narrower than a double, the bits of their fraction. */
  readonly fractionBits?: number;
  readonly isCategory?: boolean;
}

/** The factor with these levels first. Unused ones stay, so that files with different rows agree on the order. */
export function withOrder(factor: FactorColumn, order: readonly string[]): FactorColumn {
  const levels = [...new Set([...order, ...factor.levels])];
  const positions = new Map(levels.map((level, k) => [level, k]));
  const moved = factor.levels.map((level) => positions.get(level) ?? -1);
  return { kind: 'factor', levels, codes: factor.codes.map((code) => moved[code] ?? -1) };
}

/** The nearest number that has this many bits in its fraction. */
function narrowed(value: number, fractionBits: number): number {
  if (fractionBits === 23) return Math.fround(value);
  const step = 2 ** (Math.floor(Math.log2(Math.abs(value))) - fractionBits);
  return Math.round(value / step) * step || value;
}

/** Gathers a column of a format that records its types, so that nothing is inferred. It holds 8 bytes a cell. */
export class RecordedColumn {
  length = 0;
  /** The categories in the order that the file records, if it does. */
  readonly #order = new Set<string>();
  /** Numbers, or positions in `#levels`. */
  readonly #values: Float64Array;
  readonly #levels = new Map<string, number>();
  readonly #marks: MissingMarks;
  readonly #markedNumbers: readonly number[];
  #kind: Column['kind'];

  constructor(
    readonly column: ChosenColumn,
    readonly type: RecordedType,
    rowCount: number,
    readonly reading: Reading,
  ) {
    const { fractionBits } = type;
    this.#values = new Float64Array(rowCount);
    this.#kind = type.isDate ? 'date' : 'number';
    this.#marks = new MissingMarks(reading.na);
    const numbers = type.isDate ? [] : this.#marks.numbers;
    this.#markedNumbers = fractionBits ? numbers.map((mark) => narrowed(mark, fractionBits)) : numbers;
  }

  /** Records the next of the column's categories. */
  addLevel(cell: unknown): void {
    if (cell === null || cell === undefined || this.type.isDate || this.type.perSecond) return;
    const text = String(cell);
    if (text !== '' && !this.#marks.has(text)) this.#order.add(text);
  }

  add(cell: unknown): void {
    if (this.length === this.#values.length) throw new Error('a column has more cells than the table has rows');
    const value = this.#valueOf(cell);
    this.#values[this.length++] = value;
  }

  #valueOf(cell: unknown): number {
    if (cell === null || cell === undefined) return NaN;
    if (typeof cell === 'number' || typeof cell === 'bigint') return this.#number(cell);
    if (typeof cell === 'boolean') {
      this.#kind = 'boolean';
      return this.#marks.has(String(cell)) ? NaN : Number(cell);
    }
    if (typeof cell !== 'string') throw notFlat(this.column, this.reading);
    this.#kind = 'factor';
    return this.#level(cell);
  }

  #number(cell: number | bigint): number {
    const value = Number(cell);
    const { perSecond, isDate } = this.type;
    if (perSecond) return value / perSecond;
    if (typeof cell === 'bigint' && !Number.isSafeInteger(value) && !isDate) {
      // Programs fill gaps with the least or greatest integer, which must not make categories of the rest.
      if (this.#marks.has(String(cell))) return NaN;
      if (this.#kind === 'number') this.#recodeAsLevels();
    } else if (this.#markedNumbers.length > 0 && this.#markedNumbers.includes(value)) return NaN;
    return this.#kind === 'factor' ? this.#level(String(cell)) : value;
  }

  #level(text: string): number {
    const known = this.#levels.get(text);
    if (known !== undefined) return known;
    if (text === '' || this.#marks.has(text)) return NaN;
    if (this.#levels.size === LIMITS.texts)
      throw overLimit(this.reading, `column ${shown(this.column.name)}`, `${LIMITS.texts} different texts`);
    this.#levels.set(text, this.#levels.size);
    return this.#levels.size - 1;
  }

  #recodeAsLevels(): void {
    this.#kind = 'factor';
    const values = this.#values;
    for (let i = 0; i < this.length; i++) if (!Number.isNaN(values[i])) values[i] = this.#level(String(values[i]));
    this.#warn('long-integers', 'holds whole numbers too long to be exact, and was read as categories.');
  }

  #warn(code: WarningCode, what: string): void {
    this.reading.warn(code, `Column ${shown(this.column.name)} of ${this.reading.source} ${what}`);
  }

  #factor(): FactorColumn {
    const values = this.#values;
    if (this.#kind !== 'factor') return Frame.from({ cells: { kind: this.#kind, values } }).factor('cells');
    const codes = new Int32Array(values.length);
    for (let i = 0; i < codes.length; i++) codes[i] = Number.isNaN(values[i]) ? -1 : values[i];
    return sortLevels({ kind: 'factor', codes, levels: [...this.#levels.keys()] });
  }

  finish(): Column {
    if (this.length < this.#values.length) throw new Error('a column has fewer cells than the table has rows');
    if (this.type.perSecond) this.#warn('seconds', `${READ_AS_SECONDS}.`);
    if (this.#kind !== 'factor') {
      const column: NumericColumn = { kind: this.#kind, values: this.#values };
      if (!this.type.isCategory && !this.column.asText) return column;
    }
    return this.#order.size > 0 ? withOrder(this.#factor(), [...this.#order]) : this.#factor();
  }
}

export function notFlat({ name }: ChosenColumn, reading: Reading): Error {
  return refusal(reading, 'bad-data', `column ${shown(name)} holds lists, records or bytes, not single values.`);
}
