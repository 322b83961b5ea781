import { listSome, suggest, TaulineError, type Warn } from '../errors';
import { spellsTruths, toColumn, truthOf, type Column, type FactorColumn } from '../frame/column';
import { parseNumber, parseText } from '../frame/typed-text';

/** Several numeric columns that act as one variable, such as a spline basis. */
export interface MatrixValue {
  readonly kind: 'matrix';
  readonly columns: readonly Float64Array[];
  readonly labels: readonly string[];
}

/** What was written out in the formula: `3`, `"north"`, `c(1, 2)`. */
export interface ConstantValue {
  readonly kind: 'constant';
  readonly items: readonly (number | string | boolean)[];
  /** The numbers are dates, in days since 1970. */
  readonly dates?: boolean;
}

export type Value = Column | MatrixValue | ConstantValue;

/** Categories that a function of the formula made. */
export interface MadeFactor extends FactorColumn {
  /** It is a factor in R's sense, not text, so its levels have numbers. */
  readonly numbered?: boolean;
  /** Its levels come from numbers or dates, so other rows may have others. */
  readonly open?: boolean;
  /** R would give it polynomial contrasts. */
  readonly ordered?: boolean;
}

/** In milliseconds. */
export const DAY = 86_400_000;

export function holdsDates(value: Value): boolean {
  return value.kind === 'date' || (value.kind === 'constant' && value.dates === true);
}

/** Days since 1970 as dates. */
export function daysAsDates(value: Value): Value {
  if (value.kind === 'constant') return { ...value, dates: true };
  return value.kind === 'number' ? { kind: 'date', values: value.values.map((days) => days * DAY) } : value;
}

/** For each row the number that belongs to its level, or NaN if it has none. */
export function perLevel({ codes }: FactorColumn, numbers: readonly number[]): Float64Array {
  const values = new Float64Array(codes.length);
  for (let i = 0; i < codes.length; i++) values[i] = codes[i] < 0 ? NaN : numbers[codes[i]];
  return values;
}

/** Levels as a message lists them. */
export function listLevels(levels: readonly string[]): string {
  return listSome(
    levels.map((level) => `"${level}"`),
    20,
  );
}

/** One value for each row. A single constant is repeated. */
export function asColumn(value: Value, text: string, rows: number): Column {
  if (value.kind === 'matrix' && value.columns.length === 1) return { kind: 'number', values: value.columns[0] };
  if (value.kind === 'constant' && value.items.length === 1) {
    const [item] = value.items;
    if (value.dates) return { kind: 'date', values: new Float64Array(rows).fill(Math.round(Number(item) * DAY)) };
    if (typeof item === 'number') return { kind: 'number', values: new Float64Array(rows).fill(item) };
    return toColumn(text, new Array<typeof item>(rows).fill(item));
  }
  if (value.kind !== 'matrix' && value.kind !== 'constant') return value;
  throw new TaulineError('bad-formula', `"${text}" holds several values where one for each row is needed.`);
}

/** One number for each row. Dates count in days since 1970, and yes and no as 1 and 0. */
export function asNumbers(value: Value, text: string, rows: number): Float64Array {
  const column = asColumn(value, text, rows);
  if (column.kind === 'date') return column.values.map((time) => time / DAY);
  if (column.kind !== 'factor') return column.values;
  if (spellsTruths(column.levels)) return perLevel(column, column.levels.map(truthOf));
  const numbers = parseText(column, 'number', parseNumber);
  if (numbers) return numbers.values;
  const word = column.levels.find((level) => Number.isNaN(parseNumber(level)));
  throw new TaulineError('not-numeric', `"${text}" must be numeric, but it holds text such as "${word}".`);
}

export interface Argument {
  readonly name?: string;
  /** The argument as it was written. */
  readonly text: string;
  readonly value: Value;
}

/** The evaluated arguments of a call in a formula, matched to parameters by name, or its start, and then by position. */
export class Arguments {
  /** The arguments that fell to the parameter `'...'`. */
  readonly rest: Argument[] = [];
  readonly #bound = new Map<string, Argument>();

  /**
   * @param text the whole call, as written
   * @param predicting whether the rows are new ones, for a fit that is already made
   */
  constructor(
    readonly text: string,
    readonly rows: number,
    parameters: readonly string[],
    given: readonly Argument[],
    readonly predicting = false,
  ) {
    for (const argument of given) {
      const written = argument.name;
      if (written === undefined) continue;
      const matches = parameters.includes(written) ? [written] : parameters.filter((name) => name.startsWith(written));
      if (matches.length !== 1) {
        const names = parameters.filter((name) => name !== '...');
        this.refuse(`there is no argument "${written}". ${suggest(written, names)}`);
      }
      if (this.#bound.has(matches[0])) this.refuse(`"${matches[0]}" is given twice.`);
      this.#bound.set(matches[0], argument);
    }
    for (const argument of given.filter(({ name }) => name === undefined)) {
      const free = parameters.find((name) => !this.#bound.has(name));
      if (free === undefined) this.refuse(`there are too many arguments. It takes: ${parameters.join(', ')}.`);
      if (free === '...') this.rest.push(argument);
      else this.#bound.set(free, argument);
    }
  }

  refuse(problem: string): never {
    throw new TaulineError('bad-formula', `In ${this.text}, ${problem}`);
  }

  has(name: string): boolean {
    return this.#bound.has(name);
  }

  get(name: string): Argument {
    return this.#bound.get(name) ?? this.refuse(`the argument "${name}" is missing.`);
  }

  column(name: string): Column {
    return asColumn(this.get(name).value, this.get(name).text, this.rows);
  }

  numbers(name: string): Float64Array {
    return asNumbers(this.get(name).value, this.get(name).text, this.rows);
  }

  /** An argument that is written out, such as `c(1, 2)`. */
  constants(name: string): ConstantValue['items'] {
    const { value } = this.get(name);
    return value.kind === 'constant'
      ? value.items
      : this.refuse(`"${name}" must be written out, not taken from a column.`);
  }

  numberList(name: string): number[] {
    return this.constants(name).map((item) =>
      typeof item === 'string' || !Number.isFinite(Number(item))
        ? this.refuse(`"${name}" must be a finite number.`)
        : Number(item),
    );
  }

  /** A single written-out number; `TRUE` and `FALSE` count as 1 and 0. */
  number(name: string, fallback?: number): number {
    if (fallback !== undefined && !this.has(name)) return fallback;
    const items = this.numberList(name);
    return items.length === 1 ? items[0] : this.refuse(`"${name}" must be a single number.`);
  }

  /** One of some words; the first if the argument is absent. */
  choice<const Word extends string>(name: string, words: readonly Word[]): Word {
    const given = this.has(name) ? String(this.constants(name)[0]) : words[0];
    return (
      words.find((word) => word === given) ?? this.refuse(`"${name}" cannot be "${given}". ${suggest(given, words)}`)
    );
  }

  integer(name: string, least: number, most: number, fallback?: number): number {
    const value = this.number(name, fallback);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    return this.refuse(`"${name}" must be a whole number from ${least} to ${most}.`);
  }
}

/** A function that formulas may call. Plugins add them under `terms`. */
export interface FormulaFunction<State = unknown> {
  readonly name: string;
  /** In order. `'...'` takes any number of unnamed arguments. */
  readonly parameters: readonly string[];
  /** It is evaluated before incomplete rows are dropped, and a row is dropped only if its result is missing. */
  readonly seesAllRows?: boolean;
  /** What it learns is how a column is coded. That is learnt from all the rows, and holds in every group and subset. */
  readonly learnsCoding?: boolean;
  /** Learns from the training rows what `apply` needs, such as knots. The result is saved with the fit. */
  learn?(args: Arguments, warn: Warn): State;
  apply(args: Arguments, state: State, warn: Warn): Value;
}

/** Gives a formula function its types. */
export function defineTerm<State = undefined>(term: FormulaFunction<State>): FormulaFunction<State> {
  return term;
}

/** The functions that a formula may call, by name. */
export type FormulaFunctions = Pick<ReadonlyMap<string, FormulaFunction>, 'get' | 'keys'>;
