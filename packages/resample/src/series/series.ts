// A table as a regular series: one row for each slot, with missing values where the table has no row.
import { counted, formulaColumns, Frame, oneOrMany, refuseLag, TaulineError, values } from '@tauline/core';
import type { Axis, Column, Context, NumericColumn, OptionValues } from '@tauline/core';
import {
  columnName,
  deparse,
  flag,
  NAMED_CONSTANTS,
  optional,
  parseFormula,
  parseWithResponse,
} from '@tauline/core/internal';
import { undoResponse } from '@tauline/core/internal';
import { extent, gather } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { findTimeline, readTimes, slotsOf } from './find-timeline';
import { describeStep, describeTime, slotTimes, type Timeline } from './timeline';

/** The options that say how a table is read as a series, and what is to be forecast. */
export const seriesOptions = {
  time: columnName().help('The column of dates or period numbers. Without it, each row is one step after the last.'),
  horizon: optional(values.whole(1, 10_000), 1).help('The number of steps to forecast.'),
  gap: optional(values.whole(0, 10_000), 0).help('The steps between the last known value and the first forecast.'),
  step: optional(v.union([values.positive, v.string()])).help(
    'The step of the series, such as "30 minutes", "business day" or "month". By default the commonest.',
  ),
  timeZone: optional(v.string()).help(
    'The zone whose clock the seasons follow, such as "Europe/Paris". By default UTC.',
  ),
  localTime: flag().help('The times have no offsets, and are readings of the clock of "timeZone".'),
  seasons: optional(v.union([v.literal('none'), oneOrMany(values.whole(2))])).help(
    'The lengths of the seasons in steps, such as 24,168. By default they are found from the step and the data.',
  ),
  window: optional(values.whole(2)).help('Fit to only this many of the latest usable rows. By default to all.'),
};

export type SeriesOptions = OptionValues<typeof seriesOptions> & { readonly formula: string };

/** What a series is made from. It is plain data. */
export interface History {
  readonly timeline: Timeline;
  /** The name of the column of times, if the data have one. */
  readonly time?: string;
  /** The left side of the formula. */
  readonly target: string;
  /** The columns that the formula names, but for the times, with a row for each slot. */
  readonly columns: Map<string, Column>;
}

export interface Series extends History {
  /** The target without its rising transformations, such as `load` for `log(load)`. Forecasts are of this. */
  readonly response: string;
  /** The response in each slot, up to the last that has one. */
  readonly y: Float64Array;
  /** The target in those slots. */
  readonly z: Float64Array;
}

/** With more slots than this for each row, the times are not those of a regular series. */
const MOST_SLOTS_FOR_ROW = 20;
const ROW_NUMBERS: Timeline = { unit: 'number', size: 1, first: 1 };

/** The target without its transformations, and the function that undoes them. One that has no inverse stays. */
export function responseOfTarget(target: string): { response: string; undo?: (value: number) => number } {
  try {
    const { response, undo } = undoResponse(parseFormula(`~ ${target}`).predictors);
    return { response, undo: undo && ((value) => undo(value)[0]) };
  } catch (error) {
    if (error instanceof TaulineError) return { response: target };
    throw error;
  }
}

/** An expression on each row, with NaN where it has no value. */
export function evaluateRows(context: Context, data: Frame, expression: string): Float64Array {
  const all = new Float64Array(data.rowCount).fill(NaN);
  const { y, rows, schema } = context.runtime.context().design(data, { formula: `${expression} ~ 1` });
  if (Object.keys(schema.states).length > 0)
    throw new TaulineError('bad-formula', `"${expression}" would learn from the future. Store it as a column.`);
  for (let k = 0; k < rows.length; k++) all[rows[k]] = y[k];
  return all;
}

/** The cells of a column at some rows. A row that the column lacks gives a missing value. */
export function cellsAt(column: Column, rows: Int32Array): Column {
  if (column.kind === 'factor') return { ...column, codes: rows.map((row) => column.codes[row] ?? -1) };
  return { kind: column.kind, values: gather(column.values, rows) };
}

/** For each slot its row, or −1. */
export function rowsOfSlots(slots: Float64Array): Int32Array {
  const rows = new Int32Array(Math.max(0, extent(slots)[1] + 1)).fill(-1);
  for (let row = 0; row < slots.length; row++) if (slots[row] >= 0) rows[slots[row]] = row;
  return rows;
}

export function seriesOf(history: History, context: Context): Series {
  const frame = Frame.from(history.columns);
  const { response } = responseOfTarget(history.target);
  const z = evaluateRows(context, frame, history.target);
  const y = response === history.target ? z : evaluateRows(context, frame, response);
  const length = z.findLastIndex(Number.isFinite) + 1;
  return { ...history, response, y: y.slice(0, length), z: z.slice(0, length) };
}

/** The times of a series' first slots, as a column. */
export function timeColumn({ timeline }: History, count: number): NumericColumn {
  return { kind: timeline.unit === 'number' ? 'number' : 'date', values: slotTimes(timeline, count) };
}

export function timeAxis({ timeline, time = 'Row' }: History): Axis {
  if (timeline.unit === 'number') return { label: time };
  return { label: timeline.unit === 'millisecond' && !timeline.localTime ? `${time} (UTC)` : time, scale: 'time' };
}

function targetOf(formula: string): string {
  const { response } = parseWithResponse(formula);
  refuseLag(`~ I(${deparse(response)})`, 'the response of a forecast');
  return deparse(response);
}

function placeRows(data: Frame, z: Float64Array, options: SeriesOptions): { timeline: Timeline; slots: Float64Array } {
  const { time } = options;
  if (time === undefined) {
    const idle = (['step', 'timeZone', 'localTime'] as const).find((name) => options[name]);
    if (idle) throw new TaulineError('bad-option', `The option "${idle}" needs "time".`);
    const first = z.findIndex(Number.isFinite);
    return { timeline: { ...ROW_NUMBERS, first: first + 1 }, slots: filled(z.length, (row) => row - first) };
  }
  const column = readTimes(data, time);
  const [start] = extent(column.values.filter((_, row) => Number.isFinite(z[row])));
  if (!Number.isFinite(start)) throw new TaulineError('no-rows', `No row has both a response and a time in "${time}".`);
  const timeline = findTimeline(column, start, { ...options, time });
  const slots = slotsOf(timeline, column.values, time);
  const count = extent(slots)[1] + 1;
  if (count > MOST_SLOTS_FOR_ROW * data.rowCount) {
    const span = `"${time}" spans ${count} steps of ${describeStep(timeline)}, but there are only ${data.rowCount} rows`;
    throw new TaulineError('bad-time', `${span}. Look for a mistyped time, or sum the rows over regular periods.`);
  }
  return { timeline, slots };
}

function warnOfHoles({ timeline, response, y }: Series, { warn }: Context): void {
  const holes = y.filter(Number.isNaN).length;
  if (holes === 0) return;
  const first = describeTime(timeline, slotTimes(timeline, y.findIndex(Number.isNaN) + 1).at(-1) ?? NaN);
  const count = `${holes} of ${counted(y.length, 'step')}`;
  warn('lag-gap', `"${response}" has no value at ${count}, first at ${first}. They are left out, and not filled in.`);
}

/** Reads a table as a series, which starts at the first row that has a response. */
export function readSeries(data: Frame, options: SeriesOptions, context: Context): Series {
  const { formula, time } = options;
  const target = targetOf(formula);
  const z = evaluateRows(context, data, target);
  const { timeline, slots } = placeRows(data, z, options);
  const lost = slots.filter((slot) => !(slot >= 0)).length;
  if (lost > 0)
    context.warn('rows-dropped', `Left out ${counted(lost, 'row')} with no time, or from before the first response.`);
  const rows = rowsOfSlots(slots);
  const named = formulaColumns(formula).flatMap((name) => (name === '.' ? data.names : name));
  const names = named.filter((name) => name !== time && (data.has(name) || !NAMED_CONSTANTS.has(name)));
  const columns = new Map(names.map((name) => [name, cellsAt(data.column(name), rows)]));
  if (time !== undefined && formulaColumns(`${target} ~ 1`).includes(time))
    throw new TaulineError('bad-option', `"${time}" cannot be both the response and the time.`);
  const series = seriesOf({ timeline, time, target, columns }, context);
  warnOfHoles(series, context);
  return series;
}
