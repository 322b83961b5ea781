import {
  counted,
  sortLevels,
  type Column,
  type NumericColumn,
  type TaulineError,
  type ErrorCode,
  type WarningCode,
} from '@tauline/core';
import { TRUTH_WORDS } from '@tauline/core/internal';
import { refusal, shown } from '../options';
import type { ColumnBuilder, Entry } from './builder';
import { isPairOfYears, parseDate, type WrittenDate } from './dates';
import { parseDuration } from './durations';
import { blankValues, MissingMarks } from './missing-marks';
import { onlyMark, parseNumber, type Mark, type WrittenNumber } from './numbers';

/** These are missing values in any column. */
const MISSING = /^(NA|\.|#N\/A|NaN|NULL|<NA>|\\N)$/;
/** These are missing among numbers, dates and truth values, but may be real categories. */
const MISSING_VALUE = /^(na|n\/a|#n\/a|#na|nan|nat|null|none)$/i;
/** Columns with more levels than this are taken for ids, in which letter case may well count. */
const MOST_COMPARED_LEVELS = 1000;
export const READ_AS_SECONDS = 'holds durations or clock times, which were read as seconds';

/** What the rest of the file tells about a column. */
export interface FileHabits {
  /** What positions are called in messages. */
  readonly unit: 'line' | 'row';
  readonly mark?: Mark;
  /** What splits the cells of delimited text. It hints at whether 1.234 may be a thousand and more. */
  readonly delimiter?: string;
}

type Parsed<Value> = readonly (readonly [Entry, Value])[];

function parseAll<Value>(entries: readonly Entry[], parse: (text: string) => Value | undefined): Parsed<Value> {
  const parsed: [Entry, Value][] = [];
  for (const entry of entries) {
    const value = parse(entry.text);
    if (value !== undefined) parsed.push([entry, value]);
  }
  return parsed;
}

function cellCount(entries: readonly Entry[]): number {
  return entries.reduce((sum, { count }) => sum + count, 0);
}

/** Whether a whole number is neither the exact value of its double nor the shortest spelling of it. */
function isRounded(text: string, value: number): boolean {
  return Number.isFinite(value) && BigInt(text) !== BigInt(value) && text !== String(value);
}

/** Decides what a gathered column holds. */
class Interpreter {
  readonly #values: Float64Array;
  /** The entries that are not missing values in any column. */
  readonly #present: Entry[];

  constructor(
    readonly builder: ColumnBuilder,
    readonly habits: FileHabits,
  ) {
    const marks = new MissingMarks(builder.reading.na);
    this.#values = builder.values.subarray(0, builder.length);
    // Rows that wait for more to settle a doubt are interpreted again, and the last time filled in their texts.
    const { codes } = builder;
    if (codes) for (let i = 0; i < this.#values.length; i++) if (codes[i] > 0) this.#values[i] = NaN;
    blankValues(this.#values, marks.numbers);
    // A column that is asked for as text keeps its NA, which may be Namibia.
    const isMissing = (text: string): boolean => marks.has(text) || (!builder.asText && MISSING.test(text));
    this.#present = [...builder.entries.values()].filter(({ text }) => !isMissing(text));
  }

  column(): Column {
    if (this.builder.asText) return this.#categories();
    const entries = this.#present.filter(({ text }) => !MISSING_VALUE.test(text));
    if (this.#present.length === 0) return { kind: 'number', values: this.#values };
    const plain = this.#values.filter((value) => !Number.isNaN(value));
    if (entries.length === 0 && plain.length === 0) return this.#categories();

    const numbers = parseAll(entries, parseNumber);
    if (numbers.length === entries.length) return this.#numbers(numbers);
    if (numbers.length + plain.length > 0) {
      this.#refuseStrays('numbers', entries, numbers, plain);
      this.#warn('mixed-column', 'holds some numbers among its words, and was read as categories.');
      return this.#categories();
    }
    const dates = entries.every(({ text }) => isPairOfYears(text)) ? [] : parseAll(entries, parseDate);
    if (dates.length === entries.length) return this.#dates(dates);
    if (dates.length > 0) this.#refuseStrays('dates', entries, dates, plain);
    const durations = parseAll(entries, parseDuration);
    if (durations.length === entries.length) return this.#durations(durations);
    // Ratios such as 1:20 and arms such as "7 days" are often categories beside other words.
    if (durations.some(([{ text }]) => /:.*:/.test(text))) this.#refuseStrays('times', entries, durations, plain);
    return this.#truths(entries) ?? this.#categories();
  }

  #refuse(code: ErrorCode, { text, line }: Entry, problem: string): TaulineError {
    const { reading, name } = this.builder;
    return refusal(
      reading,
      code,
      `${this.habits.unit} ${line}, column ${shown(name)}, holds ${shown(text)}, ${problem}`,
    );
  }

  #warn(code: WarningCode, what: string): void {
    const { reading, name } = this.builder;
    reading.warn(code, `Column ${shown(name)} of ${reading.source} ${what}`);
  }

  /** Refuses words in a column whose cells, or whose different values, are mostly something else. */
  #refuseStrays(kind: string, entries: readonly Entry[], parsed: Parsed<unknown>, plain: Float64Array): void {
    const good = new Set(parsed.map(([entry]) => entry));
    const words = entries.filter((entry) => !good.has(entry));
    const count = plain.length + cellCount([...good]);
    if (count < cellCount(words) && good.size + new Set(plain).size <= words.length) return;
    const cure = `Correct it, mark it as missing with --na ${shown(words[0].text)}, or read the column as categories with --as-text ${shown(this.builder.name)}.`;
    throw this.#refuse('stray-text', words[0], `but the column has ${kind} in ${counted(count, 'row')}. ${cure}`);
  }

  #fill<Value>(
    kind: NumericColumn['kind'],
    parsed: Parsed<Value>,
    valueOf: (value: Value, entry: Entry) => number,
  ): Column {
    const { codes, entries } = this.builder;
    const byCode = new Float64Array(entries.size + 1).fill(NaN);
    for (const [entry, value] of parsed) byCode[entry.code] = valueOf(value, entry);
    const values = this.#values;
    if (codes) for (let i = 0; i < values.length; i++) if (codes[i] > 0) values[i] = byCode[codes[i]];
    return { kind, values };
  }

  #checkUnits(numbers: Parsed<WrittenNumber>): void {
    const marked = numbers.filter(([, { unit }]) => unit !== '');
    if (marked.length === 0) return;
    const [first, { unit }] = marked[0];
    const other = marked.find(([, number]) => number.unit !== unit);
    if (other) throw this.#refuse('mixed-units', other[0], `but an earlier cell is in ${unit}. Use one unit.`);
    if (unit !== '%') return;
    const hasBare = this.#values.some(Boolean) || numbers.some(([, number]) => !number.unit && number['.'] !== 0);
    if (hasBare)
      throw this.#refuse('mixed-units', first, 'but other cells have no percent sign. Write them all alike.');
    this.#warn('percent', 'holds percentages, which were read as fractions: 50% is 0.5.');
  }

  /** For a column in which nothing shows the decimal mark, so that 1.234 may be a thousand and more. */
  #raiseDoubtOfMark(numbers: Parsed<WrittenNumber>): void {
    const doubtful = numbers.filter(([, number]) => number['.'] !== number[',']);
    if (doubtful.length === 0) return;
    const withComma = doubtful.find(([{ text }]) => text.includes(','));
    const [entry, number] = withComma ?? doubtful[0];
    const doubt = `which may be ${number['.']} or ${number[',']}. Give --decimal-mark . or --decimal-mark , to say which.`;
    const { delimiter } = this.habits;
    // Semicolons come from places that group thousands with a point.
    if (withComma || delimiter === ';') throw this.#refuse('ambiguous-number', entry, doubt);
    if (delimiter === undefined) return;
    const others = numbers.filter(([, each]) => each['.'] === each[',']).map(([, each]) => each['.']);
    const someOther = (test: (value: number) => boolean): boolean => this.#values.some(test) || others.some(test);
    // A program that writes two and a half as 2.500 would not write 987 bare.
    const isPadded = doubtful.some(([{ text }]) => /\.\d\d0/.test(text));
    const looksGrouped = someOther((value) => Math.abs(value) >= 100) || (isPadded && someOther(Boolean));
    if (looksGrouped && delimiter !== ',') throw this.#refuse('ambiguous-number', entry, doubt);
    if (looksGrouped || delimiter !== ',')
      this.#warn('ambiguous-number', `was read with decimal points, but holds ${shown(entry.text)}, ${doubt}`);
  }

  #durations(durations: Parsed<number>): Column {
    const short = durations.find(([{ text }]) => /^-?\d+:\d\d$/.test(text));
    const example = short ? `, with ${shown(short[0].text)} as hours and minutes` : '';
    this.#warn('seconds', `${READ_AS_SECONDS}${example}.`);
    return this.#fill('number', durations, Number);
  }

  #warnOfTwins(levels: readonly string[]): void {
    if (this.builder.asText || levels.length > MOST_COMPARED_LEVELS) return;
    const seen = new Map<string, string>();
    for (const level of levels) {
      const key = level.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').replace(/\.$/, '');
      const twin = seen.get(key);
      if (twin !== undefined) {
        const pair = `${shown(twin)} and ${shown(level)}`;
        return this.#warn('similar-levels', `holds ${pair}, which were kept apart. Spell them alike if they are one.`);
      }
      seen.set(key, level);
    }
  }

  #numbers(numbers: Parsed<WrittenNumber>): Column {
    this.#checkUnits(numbers);
    const long = numbers.filter(([{ text }]) => /^[+-]?0*[1-9]\d{15,}$/.test(text));
    if (new Set(long.map(([, number]) => number['.'])).size < new Set(long.map(([{ text }]) => BigInt(text))).size) {
      this.#warn('long-integers', 'holds whole numbers too long to tell apart as numbers, and was read as categories.');
      return this.#categories();
    }
    const rounded = long.find(([{ text }, number]) => isRounded(text, number['.']));
    if (rounded) {
      const cure = `If they are ids, give --as-text ${shown(this.builder.name)}.`;
      this.#warn('long-integers', `holds whole numbers such as ${shown(rounded[0].text)}, which were rounded. ${cure}`);
    }
    const own = this.builder.mark ?? numbers.map(([, number]) => onlyMark(number)).find(Boolean);
    this.builder.mark = own;
    const mark = this.builder.reading.decimalMark ?? own ?? this.habits.mark;
    if (!mark) this.#raiseDoubtOfMark(numbers);
    return this.#fill('number', numbers, (number, entry) => {
      if (!Number.isNaN(number[mark ?? '.'])) return number[mark ?? '.'];
      throw this.#refuse(
        'bad-number',
        entry,
        `but the column's decimal mark is "${mark}". Correct it, or set --decimal-mark.`,
      );
    });
  }

  #dates(dates: Parsed<WrittenDate>): Column {
    const telling = dates.find(([, { dmy, mdy }]) => Number.isNaN(dmy + mdy))?.[1];
    this.builder.dateOrder ??= telling && (Number.isNaN(telling.dmy) ? 'mdy' : 'dmy');
    const order = this.builder.reading.dateOrder ?? this.builder.dateOrder;
    return this.#fill('date', dates, (date, entry) => {
      if (!order && date.dmy !== date.mdy) {
        const cure = 'Give --date-order dmy or --date-order mdy.';
        throw this.#refuse('ambiguous-date', entry, `in which the day or the month may come first. ${cure}`);
      }
      if (!Number.isNaN(date[order ?? 'dmy'])) return date[order ?? 'dmy'];
      throw this.#refuse('bad-date', entry, `which is no date in the order ${order}. Correct it, or set --date-order.`);
    });
  }

  #truths(entries: readonly Entry[]): Column | undefined {
    // "None" beside yes and no is a third answer.
    if (this.#present.some(({ text }) => /^none$/i.test(text))) return undefined;
    const words = new Set(entries.map(({ text }) => text.toLowerCase()));
    // F alone is more likely female than false.
    const fits = (pair: string[]): boolean =>
      words.size <= 2 && [...words].every((word) => pair.includes(word)) && (pair[0].length > 1 || words.size === 2);
    const pair = TRUTH_WORDS.find(fits);
    return (
      pair &&
      this.#fill(
        'boolean',
        parseAll(entries, (text) => text.toLowerCase() === pair[1]),
        Number,
      )
    );
  }

  #categories(): Column {
    const levels = new Map<string, number>();
    const levelOf = (text: string): number => levels.get(text) ?? levels.set(text, levels.size).size - 1;
    const byCode = new Int32Array(this.builder.entries.size + 1).fill(-1);
    for (const { text, code } of this.#present) byCode[code] = levelOf(text.normalize());
    const codes = new Int32Array(this.#values.length);
    this.#values.forEach((value, i) => {
      codes[i] = Number.isNaN(value) ? byCode[this.builder.codes?.[i] ?? 0] : levelOf(String(value));
    });
    const factor = sortLevels({ kind: 'factor', codes, levels: [...levels.keys()] });
    this.#warnOfTwins(factor.levels);
    return factor;
  }
}

export function interpret(builder: ColumnBuilder, habits: FileHabits): Column {
  if (builder.fault) throw builder.fault;
  return new Interpreter(builder, habits).column();
}
