// Dates and their parts in UTC, by arithmetic alone, so that no engine's calendar or session zone enters.
import { DAY, DURATIONS, FORMAT_CODES, MONTHS, WEEKDAYS } from '@tauline/core/internal';
import { divide, floor, quotient, remainder } from './arithmetic';
import { rulesFor, type CallView, type Rule } from './rules';
import type { Translator } from './translator';
import { all, apply, minus, missing, plus, times, treeOf, when, type Tree } from './tree';
import { holdsDates, labelled, number, Untranslatable, type Categories, type Translated } from './values';

const HOUR = 3_600_000;
const MINUTE = 60_000;
/** The days from 1 March of the year 0 to 1970. */
const EPOCH = 719_468;

type Field = (time: Tree) => Tree;

/** The days from 1 March of the year 0 to 1 March of another. */
function daysBefore(year: Tree): Tree {
  return plus(times(365, year), minus(quotient(year, 4), quotient(year, 100)), quotient(year, 400));
}

/** The date in years that begin on 1 March, so that a leap day comes last. Day and month count from 0. */
function marchDate(time: Tree): { year: Tree; day: Tree; month: Tree } {
  const days = plus(quotient(time, DAY), EPOCH);
  // The mean length of a year gives the right year or the next.
  const guess = quotient(plus(days, 2), 365.2425);
  const year = when(apply('<', days, daysBefore(guess)), minus(guess, 1), guess);
  const day = minus(days, daysBefore(year));
  return { year, day, month: quotient(plus(times(5, day), 2), 153) };
}

const year: Field = (time) => {
  const date = marchDate(time);
  return plus(date.year, quotient(date.month, 10));
};
const month: Field = (time) => plus(remainder(plus(marchDate(time).month, 2), 12), 1);
const quarter: Field = (time) => quotient(plus(month(time), 2), 3);
const day: Field = (time) => {
  const date = marchDate(time);
  return plus(minus(date.day, quotient(plus(times(153, date.month), 2), 5)), 1);
};
/** 1 January is 306 days after 1 March. */
const yday: Field = (time) => minus(plus(quotient(time, DAY), EPOCH - 305), daysBefore(minus(year(time), 1)));
/** Monday is 1. */
const weekday: Field = (time) => plus(remainder(plus(quotient(time, DAY), 3), 7), 1);
const week: Field = (time) => quotient(plus(yday(time), 6), 7);
/** A week belongs to the year of its Thursday. */
const isoweek: Field = (time) => week(plus(time, times(minus(4, weekday(time)), DAY)));
const hour: Field = (time) => quotient(remainder(time, DAY), HOUR);
const minute: Field = (time) => quotient(remainder(time, HOUR), MINUTE);
const second: Field = (time) => divide(remainder(time, MINUTE), 1000);

/** The field of each code of `format`. How it is spelt is in `FORMAT_CODES`. */
const FIELD_OF_CODE: Readonly<Record<string, Field>> = {
  Y: year,
  y: (time) => remainder(year(time), 100),
  m: month,
  d: day,
  j: yday,
  H: hour,
  M: minute,
  V: isoweek,
  u: weekday,
  w: (time) => remainder(weekday(time), 7),
  A: weekday,
  a: weekday,
  B: month,
  b: month,
};

/** An argument in whole milliseconds. */
function timeOf({ args, text, operand }: CallView, name = 'x', translator?: Translator): Tree {
  if (args.has('tz') && args.constants('tz')[0] !== 'UTC') throw new Untranslatable(`${text} has a time zone`);
  const value = operand(name);
  if (value.kind === 'date') return value.tree.type === 'column' ? value.tree : floor(plus(value.tree, 0.5));
  if (value.kind !== 'constant' || !translator) throw new Untranslatable(`${text} reads no column of dates`);
  const [days] = (holdsDates(value) ? value : translator.readDates(value)).items;
  return treeOf(Math.round(Number(days) * DAY));
}

/** A field that counts from 1, as categories with these names. */
function named(field: Tree, names: readonly string[], isShort: number | boolean = false): Categories {
  return labelled(minus(field, 1), isShort ? names.map((name) => name.slice(0, 3)) : names);
}

function numberOrName({ args }: CallView, field: Tree, names: readonly string[]): Translated {
  return args.number('label', 0) ? named(field, names, args.number('abbr', 1)) : number(field);
}

function wday(call: CallView): Translated {
  const start = call.args.integer('week_start', 1, 7, 7);
  const names = [...WEEKDAYS.slice(start - 1), ...WEEKDAYS.slice(0, start - 1)];
  return numberOrName(call, plus(remainder(plus(weekday(timeOf(call)), 7 - start), 7), 1), names);
}

/** A level such as "2020-03" is read back into its fields, and those are compared. */
function format(call: CallView): Categories {
  const time = timeOf(call);
  const pattern = String(call.args.constants('format')[0]);
  const refuse = (): never => {
    throw new Untranslatable(`the format of ${call.text} has no translation`);
  };
  const codes = Array.from(pattern.matchAll(/%(.?)/g), ([, code]) => code);
  const keys = codes.map((code) => FIELD_OF_CODE[code]?.(time) ?? refuse());
  const names = codes.map((code) => FORMAT_CODES[code][1]).find((spelling) => typeof spelling !== 'number');
  // A name can be matched only where it is the whole text.
  if (names) return pattern.length === 2 ? named(keys[0], names) : refuse();
  const escaped = pattern.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  const reader = new RegExp(`^${escaped.replace(/%(.)/g, (_, code: string) => `(\\d{${FORMAT_CODES[code][1]}})`)}$`);
  return {
    kind: 'factor',
    keys,
    missing: missing(time),
    matches(level) {
      const fields = reader.exec(level);
      return fields ? all(keys.map((key, k) => apply('=', key, Number(fields[k + 1])))) : treeOf(false);
    },
  };
}

function difftime(call: CallView, translator: Translator): Translated {
  const length = DURATIONS.get(String(call.args.constants('units')[0]).replace(/s$/, ''));
  if (!length) return call.args.refuse('"units" must be "secs", "mins", "hours", "days" or "weeks".');
  return number(divide(minus(timeOf(call, 'time1', translator), timeOf(call, 'time2', translator)), length));
}

const FIELDS = { year, quarter, day, mday: day, yday, week, isoweek, hour, minute, second };

export const calendarRules: Readonly<Record<string, Rule>> = {
  ...Object.fromEntries(
    Object.entries(FIELDS).map(([name, field]): [string, Rule] => [name, (call) => number(field(timeOf(call)))]),
  ),
  month: (call) => numberOrName(call, month(timeOf(call)), MONTHS),
  wday,
  weekday: (call) => named(weekday(timeOf(call)), WEEKDAYS),
  weekdays: (call) => named(weekday(timeOf(call)), WEEKDAYS, call.args.number('abbreviate', 0)),
  months: (call) => named(month(timeOf(call)), MONTHS, call.args.number('abbreviate', 0)),
  quarters: (call) => named(quarter(timeOf(call)), ['Q1', 'Q2', 'Q3', 'Q4']),
  ...rulesFor(['format', 'strftime'], format),
  ...rulesFor(['as.Date', 'ymd'], (call) => ({ kind: 'date', tree: times(quotient(timeOf(call), DAY), DAY) })),
  'as.POSIXct': (call) => ({ kind: 'date', tree: timeOf(call) }),
  difftime,
};
