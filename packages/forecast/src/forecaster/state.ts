// A fitted forecaster, and how new rows join its history.
import { counted, Frame, TaulineError, type Column, type Context } from '@tauline/core';
import { formulaColumns } from '@tauline/core';
import { filled, sequence } from '@tauline/numeric/internal';
import { cellsAt, evaluateRows, readTimes, rowsOfSlots, slotsOf, type History } from '@tauline/resample/internal';
import { startsAlike } from '../starts-alike';
import type { Plan } from './plan';
import type { LeadState } from './roll';

export interface ForecastState {
  /** The whole series, since the smoother runs through it, and any future of the covariates. */
  readonly history: History;
  readonly plan: Plan;
  readonly tau: readonly number[];
  readonly gap: number;
  /** The last slot that the offsets have learnt from. */
  readonly last: number;
  /** One for each horizon. */
  readonly leads: readonly LeadState[];
}

/** New rows may lie this many times the length of the history after its start. */
const FURTHEST = 20;

function isPresent(column: Column, row: number): boolean {
  return column.kind === 'factor' ? column.codes[row] >= 0 : Number.isFinite(column.values[row]);
}

/** The target in each new row. It is NaN throughout if they hold only a future. */
function newResponses({ target }: History, data: Frame, context: Context): Float64Array {
  const none = new Float64Array(data.rowCount).fill(NaN);
  if (!formulaColumns(`${target} ~ 1`).every((name) => data.has(name))) return none;
  try {
    return evaluateRows(context, data, target);
  } catch (error) {
    if (error instanceof TaulineError && error.code === 'no-rows') return none;
    throw error;
  }
}

/** Without times, rows follow the last response, unless they repeat the series from its start. */
function slotsOfNewRows({ history, last }: ForecastState, data: Frame, context: Context): Float64Array {
  const { time, timeline, target } = history;
  const responses = newResponses(history, data, context);
  if (time !== undefined) {
    const { kind, values } = readTimes(data, time);
    if ((kind === 'date') === (timeline.unit !== 'number') || data.rowCount === 0)
      return slotsOf(timeline, values, time);
    throw new TaulineError(
      'bad-time',
      `"${time}" must hold ${kind === 'date' ? 'numbers' : 'dates'}, as it did at the fit.`,
    );
  }
  const start = Math.max(0, responses.findIndex(Number.isFinite));
  const isRepeat = startsAlike(responses.subarray(start), evaluateRows(context, Frame.from(history.columns), target));
  return filled(data.rowCount, (row) => (isRepeat ? row - start : last + 1 + row));
}

/** The history with the cells of some new rows in their slots. A cell that they lack keeps its value. */
export function withRows(
  state: ForecastState,
  data: Frame,
  context: Context,
): { history: History; slots: Float64Array } {
  const { history, last, leads, gap } = state;
  const slots = slotsOfNewRows(state, data, context);
  const far = slots.findIndex((slot) => slot > FURTHEST * (last + data.rowCount) + leads.length + gap);
  if (far >= 0)
    throw new TaulineError(
      'bad-time',
      `Row ${far + 1} lies ${counted(slots[far] - last, 'step')} after the series. Check its time.`,
    );
  const rows = rowsOfSlots(slots);
  const old = Frame.from(history.columns);
  const both = Frame.concat([old, data.select(old.names.filter((name) => data.has(name)))]);
  const merge = (name: string): Column => {
    const column = both.column(name);
    const sources = sequence(Math.max(old.rowCount, rows.length)).map((slot) => {
      if (rows[slot] >= 0 && isPresent(column, old.rowCount + rows[slot])) return old.rowCount + rows[slot];
      return slot < old.rowCount ? slot : -1;
    });
    return cellsAt(column, sources);
  };
  return { history: { ...history, columns: new Map(old.names.map((name) => [name, merge(name)])) }, slots };
}
