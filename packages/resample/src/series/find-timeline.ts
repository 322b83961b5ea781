// Finds the step of a column of times, and the slot of each row.
import { Frame, refuseOption, TaulineError, type NumericColumn } from '@tauline/core';
import { DAY } from '@tauline/core/internal';
import { sum } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import { clockOf, describeStep, describeTime, isWeekend, modulo, parseStep, positionOf } from './timeline';
import { stepOfLength, type Step, type Timeline } from './timeline';

export interface TimeOptions {
  readonly time: string;
  readonly step?: string | number;
  readonly timeZone?: string;
  readonly localTime?: boolean;
}

const HOUR = DAY / 24;
const MEAN_MONTH = 30.436875 * DAY;
/** A whole number of months differs from that many mean months by less than this. */
const MONTH_SLACK = 3.5 * DAY;
/** A shorter run of weekdays need not be meant as business days. */
const FEWEST_BUSINESS_DAYS = 8;
/** Times such as 1949.08 are rounded, so they may miss their slot by this share of a step. */
const DECIMAL_SLACK = 0.1;
const ROUNDING = 1e-6;

/** Months and quarters, as in "2020-03" and "2020 Q1", become their first days. */
function asIsoDate(text: string): string {
  const [, year, month, quarter] = /^(\d{4})(?:[-/M](\d\d)|[ -]?Q([1-4]))$/i.exec(text) ?? [];
  return year ? `${year}-${month ?? String(3 * Number(quarter) - 2).padStart(2, '0')}-01` : text;
}

/** The column of times, as dates or numbers. */
export function readTimes(data: Frame, time: string): NumericColumn {
  const column = data.column(time);
  if (column.kind !== 'factor') return column;
  const levels = Frame.lazy({ levels: column.levels.map(asIsoDate) }).column('levels');
  if (levels.kind === 'date')
    return { kind: 'date', values: Float64Array.from(column.codes, (code) => levels.values[code] ?? NaN) };
  const word = column.levels.find((level) => Number.isNaN(Number(level)) && !/^\d{4}-\d\d-\d\d/.test(asIsoDate(level)));
  if (word === undefined) return { kind: 'number', values: data.numbers(time) };
  const forms = 'Write times as "2020-03-01 14:30", "2020-03-01", "2020-03" or "2020 Q1", or number the periods.';
  throw new TaulineError('bad-time', `"${time}" must hold dates or numbers, but it holds "${word}". ${forms}`);
}

/** The value that occurs most often. Of several, the least. */
function commonest(values: Float64Array): number {
  const sorted = values.slice().sort();
  let best = sorted[0];
  let most = 0;
  let run = 0;
  for (let k = 0; k < sorted.length; k++) {
    run = sorted[k] === sorted[k - 1] ? run + 1 : 1;
    if (run <= most) continue;
    best = sorted[k];
    most = run;
  }
  return best;
}

function gapsOf(ascending: Float64Array): Float64Array {
  return ascending.subarray(1).map((time, k) => time - ascending[k]);
}

function findNumberStep(ascending: Float64Array): Step {
  const gaps = gapsOf(ascending);
  if (gaps.every(Number.isInteger)) return { unit: 'number', size: commonest(gaps) };
  const rough = commonest(gaps.map((gap) => Number(gap.toPrecision(6))));
  const size = sum(gaps) / sum(gaps.map((gap) => Math.round(gap / rough)));
  const parts = Math.round(1 / size);
  return { unit: 'number', size: Math.abs(parts * size - 1) < 0.002 ? 1 / parts : size };
}

function findDateStep(readings: Float64Array): Step {
  const gaps = gapsOf(readings);
  const gap = commonest(gaps);
  const months = Math.round(gap / MEAN_MONTH);
  const isFixed = gap % DAY === 0 && gaps.every((each) => each % gap === 0) && gaps.length > 3;
  if (months > 0 && Math.abs(gap - months * MEAN_MONTH) < MONTH_SLACK && !isFixed)
    return { unit: 'month', size: months };
  const skipsWeekends = readings.length >= FEWEST_BUSINESS_DAYS && !readings.some(isWeekend);
  return gap === DAY && skipsWeekends ? { unit: 'business day', size: 1 } : stepOfLength(gap);
}

function stepOf({ kind }: NumericColumn, ascending: Float64Array, { time, step }: TimeOptions): Step {
  if (step === undefined && ascending.length < 2)
    throw new TaulineError('too-few-rows', `A series needs several times, but "${time}" has ${ascending.length}.`);
  if (step === undefined) return kind === 'date' ? findDateStep(ascending) : findNumberStep(ascending);
  if (kind === 'date') return parseStep(typeof step === 'string' ? step : '');
  if (typeof step === 'string') refuseOption('step', `must be a number, since "${time}" holds numbers and not dates`);
  return { unit: 'number', size: step };
}

/** The position of each time. Where the clocks go back, the later row with a reading is the later instant. */
function positionsOf(times: Float64Array, { unit, timeZone, localTime }: Omit<Timeline, 'first'>): Float64Array {
  if (timeZone === undefined) return times.map((time) => positionOf(unit, time));
  const clock = clockOf(timeZone);
  const known = (convert: (time: number) => number): Float64Array =>
    times.map((time) => (Number.isFinite(time) ? convert(time) : NaN));
  if (unit !== 'millisecond') return known((time) => positionOf(unit, clock.read(time)));
  if (!localTime) return times;
  const seen = new Set<number>();
  return known((reading) => {
    const first = clock.instant(reading);
    const second = [first + HOUR, first + HOUR / 2].find((instant) => clock.read(instant) === reading);
    const instant = seen.has(reading) ? (second ?? first) : first;
    seen.add(reading);
    return instant;
  });
}

function dayWithinMonth(readings: Float64Array): Pick<Timeline, 'dayOfMonth' | 'timeOfDay'> {
  const days = readings.map((reading) => new Date(reading).getUTCDate());
  const ends = readings.filter((reading) => new Date(reading + DAY).getUTCDate() === 1);
  const usual = commonest(days);
  const isEnd = ends.length > days.filter((day) => day === usual).length;
  return { dayOfMonth: isEnd ? 31 : usual, timeOfDay: commonest(readings.map((reading) => modulo(reading, DAY))) };
}

/** The grid on which most of the times lie. Its slot 0 is the grid's point nearest to `start`. */
export function findTimeline(column: NumericColumn, start: number, options: TimeOptions): Timeline {
  const { time, timeZone, localTime } = options;
  if (localTime && timeZone === undefined) refuseOption('localTime', 'needs "timeZone"');
  if (timeZone !== undefined && column.kind !== 'date') refuseOption('timeZone', `needs dates in "${time}"`);
  const clock = clockOf(timeZone);
  const times = distinct(column.values.filter(Number.isFinite));
  // Plain dates, which all fall at midnight UTC, are readings of the calendar already.
  const areReadings = localTime || times.every((each) => modulo(each, DAY) === 0);
  const readings = areReadings || timeZone === undefined ? times : distinct(times.map(clock.read));
  const step = stepOf(column, readings, options);
  const isZoned = timeZone !== undefined && (step.unit === 'millisecond' || !areReadings);
  const grid = {
    ...step,
    ...(isZoned && { timeZone, localTime }),
    ...(step.unit === 'month' && dayWithinMonth(readings)),
  };
  const positions = positionsOf(times, grid).filter(Number.isFinite);
  // A time that has a neighbour one step on is taken to be on the grid.
  const paired = gapsOf(positions).findIndex((gap) => Math.abs(gap / step.size - 1) < ROUNDING);
  const anchor = positions[Math.max(0, paired)];
  const [earliest] = positionsOf(Float64Array.of(start), grid);
  return { ...grid, first: anchor + step.size * (Math.round((earliest - anchor) / step.size) || 0) };
}

function refuseOffGrid(timeline: Timeline, time: string, value: number, row: number): never {
  const where = `Row ${row + 1} has the time ${describeTime(timeline, value)} in "${time}"`;
  const zone = timeline.unit.endsWith('day') ? ' If the clocks change, give "timeZone".' : '';
  const cure = `Correct it, round the times to a regular step, or give "step".${zone}`;
  throw new TaulineError('bad-time', `${where}, which is off the step of ${describeStep(timeline)}. ${cure}`);
}

function refuseDuplicate(timeline: Timeline, time: string, value: number, rows: readonly number[]): never {
  const same = timeline.unit === 'month' ? 'fall in one month' : 'have the same time';
  const where = `Rows ${rows[0] + 1} and ${rows[1] + 1} ${same} in "${time}", ${describeTime(timeline, value)}`;
  const mayBeClock = timeline.unit === 'millisecond' && !timeline.localTime;
  const clock = mayBeClock ? ' If a local clock went back then, give "timeZone" and "localTime".' : '';
  const cure = `Keep one row for each time, or tell several series apart with "by".${clock}`;
  throw new TaulineError('duplicate-time', `${where}. ${cure}`);
}

/** The slot of each row, or NaN if it has no time. It refuses a time that is repeated or off the grid. */
export function slotsOf(timeline: Timeline, times: Float64Array, time: string): Float64Array {
  const { unit, size, first } = timeline;
  const slack = unit === 'number' && !Number.isInteger(size) ? DECIMAL_SLACK : ROUNDING;
  const rowAt = new Map<number, number>();
  return positionsOf(times, timeline).map((position, row) => {
    if (Number.isNaN(times[row])) return NaN;
    const steps = (position - first) / size;
    const slot = Math.round(steps);
    if (!(Math.abs(steps - slot) <= slack)) refuseOffGrid(timeline, time, times[row], row);
    const twin = rowAt.get(slot);
    if (twin !== undefined) refuseDuplicate(timeline, time, times[row], [twin, row]);
    rowAt.set(slot, row);
    return slot;
  });
}
