// Dates and their parts, under the names that R and lubridate give them.
import { renameLevels, sortLevels, toFactor, type FactorColumn } from '../../frame/column';
import { calendarField, DURATIONS, parseTimes, timesOf, zoneOf, type ZonedColumn } from '../dates';
import { elementwise } from '../operators';
import { DAY, daysAsDates, type Arguments, type FormulaFunction, type MadeFactor, type Value } from '../values';

export const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);

type Field = (clock: Date) => number;

const year: Field = (clock) => clock.getUTCFullYear();
const month: Field = (clock) => clock.getUTCMonth() + 1;
const quarter: Field = (clock) => Math.ceil(month(clock) / 3);
const day: Field = (clock) => clock.getUTCDate();
const yday: Field = (clock) => Math.floor((clock.getTime() - Date.UTC(year(clock), 0)) / DAY) + 1;
/** Monday is 1. */
const weekday: Field = (clock) => clock.getUTCDay() || 7;
const week: Field = (clock) => Math.ceil(yday(clock) / 7);
/** A week belongs to the year of its Thursday. */
const isoweek: Field = (clock) => week(new Date(clock.getTime() + (4 - weekday(clock)) * DAY));
const hour: Field = (clock) => clock.getUTCHours();
const minute: Field = (clock) => clock.getUTCMinutes();
const second: Field = (clock) => clock.getUTCSeconds() + clock.getUTCMilliseconds() / 1000;

function shortened(names: readonly string[]): string[] {
  return names.map((name) => name.slice(0, 3));
}

/** The codes of `format`: a field, and its count of digits or the names of its values. */
export const FORMAT_CODES: Readonly<Record<string, [Field, number | readonly string[]]>> = {
  Y: [year, 4],
  y: [(clock) => year(clock) % 100, 2],
  m: [month, 2],
  d: [day, 2],
  j: [yday, 3],
  H: [hour, 2],
  M: [minute, 2],
  V: [isoweek, 2],
  u: [weekday, 1],
  w: [(clock) => clock.getUTCDay(), 1],
  A: [weekday, WEEKDAYS],
  a: [weekday, shortened(WEEKDAYS)],
  B: [month, MONTHS],
  b: [month, shortened(MONTHS)],
};

/** A field that counts from 1, as categories with these names. */
function named(args: Arguments, field: Field, levels: readonly string[]): FactorColumn {
  const codes = Int32Array.from(calendarField(args, 'x', field), (value) => (value > 0 ? value - 1 : -1));
  return { kind: 'factor', levels, codes };
}

/** Text such as "2020-03" for "%Y-%m". As with any text, the levels are in dictionary order. */
function format(args: Arguments, pattern: string): MadeFactor {
  const codes = Array.from(
    pattern.matchAll(/%(.?)/g),
    ([, code]) =>
      FORMAT_CODES[code] ??
      args.refuse(`"%${code}" is not known. Choose from: %${Object.keys(FORMAT_CODES).join(', %')}.`),
  );
  if (codes.length === 0 || codes.length > 6) args.refuse('the format needs one to six codes, as in "%Y-%m".');
  if (pattern.length === 2 && typeof codes[0][1] !== 'number') return sortLevels(named(args, codes[0][0], codes[0][1]));
  // The fields are packed into one number, so that each distinct text is written only once.
  const examples = new Map<number, Date>();
  const values = calendarField(args, 'x', (clock) => {
    const key = codes.reduce((packed, [field, width]) => packed * 10 ** (Number(width) || 2) + field(clock), 0);
    if (!examples.has(key)) examples.set(key, new Date(clock));
    return key;
  });
  const keys = toFactor({ kind: 'number', values });
  const texts = keys.levels.map((key) =>
    pattern.replace(/%(.)/g, (_, code: string) => {
      const [field, width] = FORMAT_CODES[code];
      const value = field(examples.get(Number(key)) as Date);
      return typeof width === 'number' ? String(value).padStart(width, '0') : width[value - 1];
    }),
  );
  return { ...sortLevels(renameLevels(keys, texts)), open: true };
}

/** The number of a month or weekday, or its name with `label = TRUE`. */
function numberOrName(args: Arguments, field: Field, names: readonly string[]): Value | MadeFactor {
  if (!args.number('label', 0)) return { kind: 'number', values: calendarField(args, 'x', field) };
  return { ...named(args, field, args.number('abbr', 1) ? shortened(names) : names), numbered: true, ordered: true };
}

function wday(args: Arguments): Value {
  const start = args.integer('week_start', 1, 7, 7);
  const names = [...WEEKDAYS.slice(start - 1), ...WEEKDAYS.slice(0, start - 1)];
  return numberOrName(args, (clock) => ((weekday(clock) + 7 - start) % 7) + 1, names);
}

function writtenTimes(args: Arguments, zone?: string): Value {
  return daysAsDates({
    kind: 'constant',
    items: parseTimes(args, args.constants('x'), zone).map((time) => time / DAY),
  });
}

function isWrittenText({ value }: { value: Value }): boolean {
  return value.kind === 'constant' && typeof value.items[0] === 'string';
}

function asDate(args: Arguments): Value {
  const x = args.get('x');
  if (args.has('format') && x.value.kind !== 'date' && !/^%(Y.%m|F)/.test(String(args.constants('format')[0])))
    args.refuse('text must give the year first, as in "2020-03-01".');
  if (isWrittenText(x)) return writtenTimes(args);
  if (x.value.kind === 'date' || x.value.kind === 'factor')
    return { kind: 'date', values: calendarField(args, 'x', (clock) => Math.floor(clock.getTime() / DAY) * DAY) };
  const origin = args.has('origin') ? parseTimes(args, args.constants('origin'))[0] / DAY : 0;
  return daysAsDates(elementwise([x], args.rows, (days) => Math.floor(days + origin)));
}

function inZone(args: Arguments): Value | ZonedColumn {
  const zone = zoneOf(args, 'x');
  return isWrittenText(args.get('x')) ? writtenTimes(args, zone) : { kind: 'date', values: timesOf(args, 'x'), zone };
}

function difftime(args: Arguments): Value {
  const unit = String(args.constants('units')[0]).replace(/s$/, '');
  const length = DURATIONS.get(unit) ?? args.refuse('"units" must be "secs", "mins", "hours", "days" or "weeks".');
  const earlier = timesOf(args, 'time2');
  return { kind: 'number', values: timesOf(args, 'time1').map((time, i) => (time - earlier[i]) / length) };
}

function term(name: string, more: readonly string[], apply: (args: Arguments) => Value): FormulaFunction {
  return { name, parameters: ['x', ...more, 'tz'], apply };
}

export const calendarFunctions: readonly FormulaFunction[] = [
  ...Object.entries({ year, quarter, day, mday: day, yday, week, isoweek, hour, minute, second }).map(([name, field]) =>
    term(name, [], (args) => ({ kind: 'number', values: calendarField(args, 'x', field) })),
  ),
  term('month', ['label', 'abbr'], (args) => numberOrName(args, month, MONTHS)),
  term('wday', ['label', 'abbr', 'week_start'], wday),
  term('weekday', [], (args) => named(args, weekday, WEEKDAYS)),
  term('weekdays', ['abbreviate'], (args) => format(args, args.number('abbreviate', 0) ? '%a' : '%A')),
  term('months', ['abbreviate'], (args) => format(args, args.number('abbreviate', 0) ? '%b' : '%B')),
  term('quarters', [], (args) => named(args, quarter, ['Q1', 'Q2', 'Q3', 'Q4'])),
  ...['format', 'strftime'].map((name) =>
    term(name, ['format'], (args) => format(args, String(args.constants('format')[0]))),
  ),
  ...['as.Date', 'ymd'].map((name) => term(name, ['origin', 'format'], asDate)),
  term('as.POSIXct', [], inZone),
  { name: 'with_tz', parameters: ['x', 'tzone'], apply: inZone },
  { name: 'difftime', parameters: ['time1', 'time2', 'units'], apply: difftime },
];
