import type { Column } from '@tauline/core';
import { DAY } from '@tauline/core/internal';
import { refusal, shown, type Reading } from '../options';
import { parseDate } from './dates';

/** Excel's serial number of 1970-01-01. */
const SERIAL_OF_1970 = 25_569;
/** Excel counts a 29 February 1900 that never was, as this serial. */
const FALSE_LEAP_DAY = 60;
/** Fewer numbers than this may lie in a narrow range by chance. */
const TELLING_ROWS = 10;
const DATE_WORD = /(^|[^a-z])(date|datetime|timestamp|day|datum|fecha|jour|dob|born|when)([^a-z]|$)|dat(e|um)$|_at$/;

export function timeOfSerial(serial: number): number {
  const days = serial < FALSE_LEAP_DAY ? serial + 1 : serial;
  return Math.round(days * DAY) - SERIAL_OF_1970 * DAY;
}

/** A way to store a date as a number. */
interface Coding {
  readonly name: string;
  /** The numbers that `asDate` reads in this way. */
  readonly possible: readonly [number, number];
  /** Those of about 1950 to 2100, which arouse suspicion under the name of a date. */
  readonly usual: readonly [number, number];
  /** Those of about 2005 to 2030, which arouse it under any name. */
  readonly recent: readonly [number, number];
  readonly time: (value: number) => number;
}

const CODINGS: readonly Coding[] = [
  {
    name: "Excel's serial numbers of days",
    possible: [1, 1e6],
    usual: [18_000, 73_000],
    recent: [38_300, 47_900],
    time: timeOfSerial,
  },
  {
    name: 'dates written as yyyymmdd',
    possible: [1e7, 3e7],
    usual: [19e6, 21e6],
    recent: [20.05e6, 20.31e6],
    time: (value) => parseDate(String(value).replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'))?.dmy ?? NaN,
  },
  {
    name: 'seconds since 1970',
    possible: [-1e10, 1e10],
    usual: [3e8, 4e9],
    recent: [1.1e9, 1.93e9],
    time: (value) => Math.round(1000 * value),
  },
  {
    name: 'milliseconds since 1970',
    possible: [-1e13, 1e13],
    usual: [3e11, 4e12],
    recent: [1.1e12, 1.93e12],
    time: Math.round,
  },
];

function allWithin(values: Float64Array, [low, high]: readonly [number, number]): boolean {
  return !values.some((value) => value < low || value > high) && values.some((value) => value >= low);
}

/** Whether these are whole seconds of recent decades, counted in milliseconds, as pandas writes dates in JSON. */
export function areEpochMilliseconds(values: Float64Array): boolean {
  return allWithin(values, [-4e12, 4e12]) && values.some((value) => value > 3e11) && !values.some((v) => v % 1000);
}

/** The dates that a column of numbers stands for. */
export function toDates(name: string, column: Column, reading: Reading): Column {
  if (column.kind === 'date') return column;
  if (column.kind === 'number') {
    const numbers = column.values;
    if (numbers.every(Number.isNaN)) return { kind: 'date', values: numbers };
    const coding = CODINGS.find(({ possible }) => allWithin(numbers, possible));
    const values = coding && numbers.map(coding.time);
    if (values?.every((time, i) => Number.isNaN(time) === Number.isNaN(numbers[i]))) {
      reading.warn('dates-from-numbers', `Read column ${shown(name)} of ${reading.source} as ${coding?.name}.`);
      return { kind: 'date', values };
    }
  }
  const known = 'Excel serials, yyyymmdd, or seconds or milliseconds since 1970';
  throw refusal(reading, 'bad-date', `column ${shown(name)} does not hold ${known}. Leave it out of --as-date.`);
}

function suspectedCoding(name: string, values: Float64Array): Coding | undefined {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  if (DATE_WORD.test(words)) return CODINGS.find(({ usual }) => allWithin(values, usual));
  return values.length >= TELLING_ROWS ? CODINGS.find(({ recent }) => allWithin(values, recent)) : undefined;
}

/** Warns of a column whose numbers could all be dates, if it is named like a date or they could all be recent ones. */
export function warnOfDateNumbers(name: string, column: Column, { source, warn }: Reading): void {
  const coding = column.kind === 'number' && suspectedCoding(name, column.values);
  if (!coding) return;
  const doubt = `Column ${shown(name)} of ${source} was read as numbers, but may hold ${coding.name}.`;
  warn('ambiguous-date', `${doubt} If so, give --as-date ${shown(name)}.`);
}
