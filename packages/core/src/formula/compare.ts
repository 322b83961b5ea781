import { listSome } from '../errors';
import {
  dropUnusedLevels,
  isYesNo,
  spellsTruths,
  toDeclaredFactor,
  toFactor,
  toFactorLike,
  truthOf,
} from '../frame/column';
import { parseTimes, timesOf, type ZonedColumn } from './dates';
import { elementwise } from './operators';
import { asColumn, asNumbers, DAY, holdsDates, listLevels, perLevel } from './values';
import type { Argument, Arguments, ConstantValue, MadeFactor, Value } from './values';

/** Each gives NaN when an operand is missing. */
const NUMERIC_TESTS: Readonly<Record<string, (a: number, b: number) => number>> = {
  '==': (a, b) => (a === b ? 1 : falseOrMissing(a, b)),
  '!=': (a, b) => (a < b || a > b ? 1 : falseOrMissing(a, b)),
  '<': (a, b) => (a < b ? 1 : falseOrMissing(a, b)),
  '>': (a, b) => (a > b ? 1 : falseOrMissing(a, b)),
  '<=': (a, b) => (a <= b ? 1 : falseOrMissing(a, b)),
  '>=': (a, b) => (a >= b ? 1 : falseOrMissing(a, b)),
};
export const COMPARISONS = [...Object.keys(NUMERIC_TESTS), '%in%'];

function falseOrMissing(a: number, b: number): number {
  return Number.isNaN(a) || Number.isNaN(b) ? NaN : 0;
}

/** Gives what the comparison learnt at the fit, or learns it now. */
type Remember = (learn: () => boolean) => boolean;

/**
 * Refuses a word that categories can never hold. It goes by their declared levels, not by the rows at hand.
 * @returns whether they are yes and no, for which any spelling will do
 */
export function requireHeld(args: Arguments, { value, text }: Argument, words: readonly string[]): boolean {
  const { levels, open }: MadeFactor = toDeclaredFactor(asColumn(value, text, args.rows));
  const yesNo = isYesNo(levels);
  const declared = new Set(levels);
  // Other rows may give another number or date, but not "7" where these give "07".
  const mayAppear = (word: string): boolean =>
    !!open && /\d/.test(word) && !levels.map(Number).some((number) => number === Number(word));
  const canHold = (word: string): boolean => declared.has(word) || (yesNo ? truthOf(word) >= 0 : mayAppear(word));
  const stray = words.find((word) => !canHold(word));
  if (stray !== undefined) args.refuse(`"${text}" is never "${stray}". It holds ${listLevels(levels)}.`);
  return yesNo;
}

function isText(value: Value): boolean {
  return value.kind === 'factor' || (value.kind === 'constant' && value.items.some((item) => typeof item === 'string'));
}

/** An operand as numbers. Text is read as the other operand's dates or numbers. */
function numeric(args: Arguments, name: string, other: Argument): Argument {
  const own = args.get(name);
  const { value } = own;
  if (!isText(value) || (value.kind === 'factor' && spellsTruths(value.levels))) return own;
  if (value.kind !== 'constant') {
    const isDate = holdsDates(other.value) || (value.kind === 'factor' && /^\d{4}-\d+-/.test(value.levels[0]));
    if (isDate) return { ...own, value: { kind: 'date', values: timesOf(args, name) } };
    args.refuse(`"${own.text}" holds text, which has no order. List the wanted values after %in%.`);
  }
  if (holdsDates(other.value) || other.value.kind === 'factor') {
    const times = parseTimes(args, value.items, (other.value as ZonedColumn).zone);
    return { ...own, value: { kind: 'constant', items: times.map((time) => time / DAY) } };
  }
  const stray = value.items.find((item) => typeof item === 'string' && Number.isNaN(Number(item || NaN)));
  if (stray !== undefined) {
    const { levels } = toFactor(asColumn(other.value, other.text, args.rows));
    args.refuse(
      `"${other.text}" is never "${stray}". It holds ${levels.length > 0 ? `numbers: ${listSome(levels)}` : 'no values'}.`,
    );
  }
  return { ...own, value: { kind: 'constant', items: value.items.map(Number) } };
}

/** Whether each row's category is among some written-out values, and NaN where it is missing. */
function isAmong(args: Arguments, side: Argument, items: ConstantValue['items'], remember: Remember): Float64Array {
  const words = items.filter((item) => !Number.isNaN(item)).map(String);
  // A fit that saved nothing here matched words letter for letter, and must go on doing so.
  const yesNo = remember(() =>
    args.predicting
      ? side.value.kind === 'boolean' && !isText({ kind: 'constant', items })
      : requireHeld(args, side, words),
  );
  const column = toFactor(asColumn(side.value, side.text, args.rows));
  const meaning = (word: string): string | number => (yesNo && truthOf(word) >= 0 ? truthOf(word) : word);
  const wanted = new Set(words.map(meaning));
  return perLevel(
    column,
    column.levels.map((level) => Number(wanted.has(meaning(level)))),
  );
}

/** Whether a column is compared with these values by its labels. New data may give yes and no as 1 and 0. */
function goesByLabel(args: Arguments, { value }: Argument, { items, dates }: ConstantValue): boolean {
  if (dates || holdsDates(value)) return false;
  const hasWord = items.some((item) => typeof item === 'string' && Number.isNaN(Number(item)));
  return value.kind === 'factor' || value.kind === 'boolean' || (hasWord && args.predicting);
}

function membership(args: Arguments, remember: Remember): Value {
  const left = args.get('left');
  const right = args.get('right');
  const column = args.column('left');
  let values: Float64Array;
  if (right.value.kind !== 'constant') {
    const own = toFactor(column);
    const { levels } = dropUnusedLevels(toFactor(args.column('right')));
    values = perLevel(
      own,
      own.levels.map((level) => Number(levels.includes(level))),
    );
  } else if (goesByLabel(args, { ...left, value: column }, right.value)) {
    values = isAmong(args, left, right.value.items, remember);
  } else {
    const members = new Set((numeric(args, 'right', left).value as ConstantValue).items.map(Number));
    const numbers = asNumbers(numeric(args, 'left', right).value, left.text, args.rows);
    values = numbers.map((number) => Number(members.has(number)));
  }
  const listsMissing = right.value.kind === 'constant' && right.value.items.some(Number.isNaN);
  return { kind: 'boolean', values: values.map((found) => (Number.isNaN(found) ? Number(listsMissing) : found)) };
}

/** Compares the arguments "left" and "right". */
export function compare(operator: string, args: Arguments, remember: Remember): Value {
  if (operator === '%in%') return membership(args, remember);
  const left = args.get('left');
  const right = args.get('right');
  const [side, { value: other }] = left.value.kind === 'constant' ? [right, left] : [left, right];
  if (other.kind === 'constant' && side.value.kind !== 'constant') {
    if (other.items.length > 1) args.refuse('a row is compared with several values. Use %in%.');
    if (Number.isNaN(other.items[0])) args.refuse('nothing can be compared with NA. Use is.na().');
  }
  const test = NUMERIC_TESTS[operator];
  if (/^[=!]/.test(operator) && !holdsDates(other) && !holdsDates(side.value)) {
    if (other.kind === 'constant' && (isText(side.value) || goesByLabel(args, side, other))) {
      return { kind: 'boolean', values: isAmong(args, side, other.items, remember).map((found) => test(found, 1)) };
    }
    if (other.kind !== 'constant' && (isText(other) || isText(side.value))) {
      const first = toFactor(args.column('left'));
      const second = toFactorLike(args.column('right'), first.levels);
      const positions = new Map(first.levels.map((level, k) => [level, k]));
      const moved = perLevel(
        second,
        second.levels.map((level) => positions.get(level) ?? -1),
      );
      return { kind: 'boolean', values: moved.map((code, i) => test(code, first.codes[i] < 0 ? NaN : first.codes[i])) };
    }
  }
  return elementwise([numeric(args, 'left', right), numeric(args, 'right', left)], args.rows, test, 'boolean');
}
