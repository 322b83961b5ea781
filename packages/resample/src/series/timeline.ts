// The regular grid of times on which a series lies. Its points are called slots, and count from 0.
import { counted, refuseOption } from '@tauline/core';
import { DAY, DURATIONS, zoneOffsets } from '@tauline/core/internal';

/** The distance between slots. Days and months are counted by the calendar, whatever their length. */
export interface Step {
  readonly unit: 'number' | 'millisecond' | 'day' | 'business day' | 'month';
  readonly size: number;
}

export interface Timeline extends Step {
  /** The position of slot 0, in units. */
  readonly first: number;
  /** The zone whose clock and calendar the series follows, if that is not UTC. */
  readonly timeZone?: string;
  /** The data hold readings of that clock, and not instants. */
  readonly localTime?: boolean;
  /** For months: the day of the month, which a shorter month cuts to its last. */
  readonly dayOfMonth?: number;
  /** For months: the time of day, in milliseconds. */
  readonly timeOfDay?: number;
}

const MONTHS_IN: ReadonlyMap<string, number> = new Map([
  ['month', 1],
  ['quarter', 3],
  ['year', 12],
]);
/** The first day of 1970 was a Thursday, three days after a Monday. */
const DAYS_FROM_MONDAY = 3;
const WEEK = 7;
const BUSINESS_WEEK = 5;

/** The remainder that is never negative. */
export function modulo(value: number, divisor: number): number {
  return value - divisor * Math.floor(value / divisor);
}

/** Converts between instants and the readings of a zone's clock, both in milliseconds since 1970. */
export function clockOf(timeZone: string | undefined): Record<'read' | 'instant', (time: number) => number> {
  const offsetAt = zoneOffsets({ refuse: (reason) => refuseOption('timeZone', `is wrong: ${reason}`) }, timeZone);
  return {
    read: (instant) => instant + offsetAt(instant),
    // Of a reading that occurs twice, this gives the earlier instant.
    instant(reading) {
      const before = reading - offsetAt(reading - DAY);
      return before + offsetAt(before) === reading ? before : reading - offsetAt(reading + DAY);
    },
  };
}

/** The step that a length of time stands for. */
export function stepOfLength(milliseconds: number): Step {
  return milliseconds % DAY === 0
    ? { unit: 'day', size: milliseconds / DAY }
    : { unit: 'millisecond', size: milliseconds };
}

/** Reads a step such as "15 minutes", "business day" or "quarter". */
export function parseStep(text: string): Step {
  const [, count = 1, unit = ''] = /^([1-9]\d*)? *([a-z ]+?)s?$/.exec(text.trim().toLowerCase()) ?? [];
  if (unit === 'business day') return { unit, size: Number(count) };
  const months = MONTHS_IN.get(unit);
  if (months) return { unit: 'month', size: Number(count) * months };
  const length = DURATIONS.get(unit);
  if (!length) refuseOption('step', 'must be such as "15 minutes", "hour", "day", "business day", "week" or "month"');
  return stepOfLength(Number(count) * length);
}

export function describeStep({ unit, size }: Step): string {
  if (unit === 'number') return String(Number(size.toPrecision(6)));
  if (unit !== 'millisecond') return counted(size, unit);
  const whole = ['hour', 'minute', 'second'].find((name) => size % Number(DURATIONS.get(name)) === 0);
  return whole ? counted(size / Number(DURATIONS.get(whole)), whole) : counted(size, unit);
}

export function isWeekend(reading: number): boolean {
  return modulo(Math.floor(reading / DAY) + DAYS_FROM_MONDAY, WEEK) >= BUSINESS_WEEK;
}

/** A time in the units of a step. For the units of the calendar it must be a reading of the clock. */
export function positionOf(unit: Step['unit'], time: number): number {
  if (unit === 'day') return time / DAY;
  if (unit === 'month') return 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  if (unit !== 'business day') return time;
  const days = time / DAY + DAYS_FROM_MONDAY;
  return isWeekend(time) ? NaN : BUSINESS_WEEK * Math.floor(days / WEEK) + modulo(days, WEEK);
}

/** The reverse of `positionOf`. */
function timeAtPosition({ unit, dayOfMonth = 1, timeOfDay = 0 }: Timeline, position: number): number {
  if (unit === 'number') return Number(position.toPrecision(15));
  if (unit === 'millisecond') return position;
  if (unit === 'day') return Math.round(position * DAY);
  if (unit === 'business day') {
    const days = WEEK * Math.floor(position / BUSINESS_WEEK) + modulo(position, BUSINESS_WEEK);
    return Math.round((days - DAYS_FROM_MONDAY) * DAY);
  }
  const lastDay = new Date(new Date(0).setUTCFullYear(0, position + 1, 0)).getUTCDate();
  return new Date(timeOfDay).setUTCFullYear(0, position, Math.min(dayOfMonth, lastDay));
}

/** The times of the first slots, in the form that the data have. */
export function slotTimes(timeline: Timeline, count: number): Float64Array {
  const { unit, size, first, timeZone, localTime } = timeline;
  const times = new Float64Array(count);
  for (let slot = 0; slot < count; slot++) times[slot] = timeAtPosition(timeline, first + slot * size);
  if (timeZone === undefined) return times;
  const clock = clockOf(timeZone);
  if (unit === 'millisecond') return localTime ? times.map(clock.read) : times;
  return times.map(clock.instant);
}

/** For each slot, the steps that the local clock has advanced since slot 0. Seasons follow that clock. */
export function clockSteps({ unit, size, first, timeZone }: Timeline, count: number): Int32Array {
  const steps = new Int32Array(count);
  const clock = unit === 'millisecond' && timeZone !== undefined ? clockOf(timeZone) : undefined;
  for (let slot = 0; slot < count; slot++)
    steps[slot] = clock ? Math.round((clock.read(first + slot * size) - clock.read(first)) / size) : slot;
  return steps;
}

/** A time as a message shows it. */
export function describeTime({ unit }: Pick<Step, 'unit'>, time: number): string {
  if (unit === 'number') return String(time);
  return new Date(time)
    .toISOString()
    .replace(/(T00:00)?(:00)?\.000Z$/, '')
    .replace('T', ' ');
}
