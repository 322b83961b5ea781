// Reading dates, and clocks in named time zones. Times are milliseconds since 1970 UTC.
import type { NumericColumn } from '../frame/column';
import { DAY, perLevel, type Arguments } from './values';

/** Dates that `with_tz` or `as.POSIXct` has given a time zone. */
export interface ZonedColumn extends NumericColumn {
  readonly zone?: string;
}

export const DURATIONS: ReadonlyMap<string, number> = new Map([
  ['sec', 1000],
  ['second', 1000],
  ['min', 60_000],
  ['minute', 60_000],
  ['hour', 3_600_000],
  ['day', DAY],
  ['week', 7 * DAY],
]);

const WRITTEN_TIME =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(Z|[+-]\d\d:?\d\d)?)?$/;

/** An offset such as "+05:30" or "-0800", in milliseconds. It is 0 if the text holds none. */
function parseOffset(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+-])(\d\d):?(\d\d)(?::(\d\d))?$/.exec(text) ?? [];
  return (sign === '-' ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
}

/** How far a zone's clocks are ahead of UTC at any time. `Intl` is slow, so it is asked about each day only once. */
export function zoneOffsets(args: Pick<Arguments, 'refuse'>, timeZone: string | undefined): (time: number) => number {
  if (timeZone === undefined || timeZone === 'UTC') return () => 0;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset', year: 'numeric' });
  } catch {
    args.refuse(`there is no time zone "${timeZone}". Write a name such as "Europe/Paris".`);
  }
  const known = new Map<number, number>();
  const ask = (time: number): number => {
    if (!known.has(time)) known.set(time, parseOffset(format.format(time)));
    return known.get(time) as number;
  };
  return (time) => {
    let start = Math.floor(time / DAY) * DAY;
    // On a day when the clocks change, halve the span until it lies on one side of the change.
    for (let span = DAY; span > 1 && ask(start) !== ask(start + span);) {
      span = Math.ceil(span / 2);
      if (time >= start + span) start += span;
    }
    return ask(start);
  };
}

export function zoneOf(args: Arguments, name: string): string | undefined {
  const zoneName = ['tz', 'tzone'].find((each) => args.has(each));
  return zoneName ? String(args.constants(zoneName)[0]) : (args.get(name).value as ZonedColumn).zone;
}

/** Reads texts such as "2020-03-01" and "2020-03-01 14:30". Those without an offset are on the zone's clock. */
export function parseTimes(args: Arguments, texts: readonly unknown[], zone?: string): number[] {
  const offsetAt = zoneOffsets(args, zone);
  return texts.map((text) => {
    const match = WRITTEN_TIME.exec(String(text)) ?? [];
    const [year, month, day, hour, minute, second] = [1, 2, 3, 4, 5, 6].map((k) => Number(match[k] ?? 0));
    const date = new Date(Date.UTC(year, month - 1, day, hour, minute) + 1000 * second);
    if (date.getUTCMonth() + 1 !== month || date.getUTCDate() !== day || date.getUTCMinutes() !== minute)
      args.refuse(`"${text}" is not a date. Write it as "2020-03-01" or "2020-03-01 14:30".`);
    const clock = date.getTime();
    return clock - (match[7] ? parseOffset(match[7]) : offsetAt(clock - offsetAt(clock)));
  });
}

/** An argument that must hold dates, or texts that spell them. */
export function timesOf(args: Arguments, name: string): Float64Array {
  const column = args.column(name);
  if (column.kind === 'factor') return perLevel(column, parseTimes(args, column.levels, zoneOf(args, name)));
  if (column.kind === 'date' || column.values.every(Number.isNaN)) return column.values;
  return args.refuse(`"${args.get(name).text}" must hold dates. For days since 1970 write as.Date(x).`);
}

/** A number for each row, which `read` takes from a date whose UTC fields show the local clock. */
export function calendarField(args: Arguments, name: string, read: (clock: Date) => number): Float64Array {
  const offsetAt = zoneOffsets(args, zoneOf(args, name));
  const clock = new Date(0);
  return timesOf(args, name).map((time) => {
    if (Number.isNaN(clock.setTime(time))) return NaN;
    clock.setTime(Math.round(time) + offsetAt(Math.round(time)));
    return read(clock);
  });
}
