// What the two models of trajectories share: their options, data and charts.
import { formerName, option, refuseOption, TaulineError, values } from '@tauline/core';
import type { Chart, Context, Design, Frame, Mark, OptionValues, Schema } from '@tauline/core';
import { chartByLevel, columnName, finite, optional, termCurves } from '@tauline/core/internal';
import { extent, gather, mean, takeRows, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, evenly, orderByKeys, takeWeighted } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { clusterOption, finiteColumn, timeOption } from '../subjects';

export const seriesOptions = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: clusterOption,
  time: timeOption,
  shift: optional(finite, 0).help('Added to the response to make it positive, and taken off the predictions.'),
  calibrateBy: columnName().help(
    'The column of subgroups in which to score the calibration of cross-validated predictions.',
  ),
  calibration: formerName('calibrateBy', v.string()),
  folds: optional(values.whole(2, 1000), 5).help('The number of folds of subjects for "calibrateBy".'),
};
export type SeriesOptions = Omit<OptionValues<typeof seriesOptions>, 'cluster'> & { readonly cluster?: string };

export interface Series {
  readonly x: DenseMatrix;
  /** With the shift added. */
  readonly y: Float64Array;
  /** Scaled to run from 0 to 1. */
  readonly t: Float64Array;
  readonly weights: Float64Array;
  readonly subject: Int32Array;
}

export interface SeriesState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly time: string;
  readonly range: readonly [number, number];
  readonly shift: number;
  /** The mean of each column of the design. */
  readonly centre: Float64Array;
}

export function takeSeries(series: Series, rows: ArrayLike<number>): Series {
  const subject = Int32Array.from(rows, (i) => series.subject[i]);
  return { ...takeWeighted(series, rows), t: gather(series.t, rows), subject };
}

export function toUnit(time: number, [from, to]: SeriesState['range']): number {
  return (time - from) / (to - from);
}

export function fromUnit(t: number, [from, to]: SeriesState['range']): number {
  return from + t * (to - from);
}

/** The rows come sorted by their values, so that the order of the data does not matter. */
export function readSeries(
  data: Frame,
  { formula, weights, cluster, time, shift, tau }: SeriesOptions,
  { positive, range: held }: { positive: boolean; range?: SeriesState['range'] },
  context: Context,
): { design: Design<DenseMatrix>; series: Series; state: SeriesState } {
  const design = context.design(data, { formula, weights, cluster, columns: [time] });
  const { x, schema } = design;
  if (!schema.intercept) throw new TaulineError('bad-formula', 'This model needs an intercept in its formula.');
  if (schema.variables.some(({ text }) => text === time))
    throw new TaulineError('bad-formula', `Every curve already varies with "${time}". Take it out of the formula.`);
  const y = design.y.map((value) => value + shift);
  const bad = positive ? y.findIndex((value) => !(value > 0)) : -1;
  if (bad >= 0)
    throw new TaulineError(
      'bad-response',
      `"${schema.response}" must be above ${0 - shift}, but is ${design.y[bad]} in row ${design.rows[bad] + 1}. Set "shift" above ${0 - extent(design.y)[0]}.`,
    );
  const times = finiteColumn(design, time);
  const range = held ?? extent(times);
  if (range[0] === range[1]) refuseOption('time', `needs a column that varies, but "${time}" is always ${range[0]}`);
  const columns = columnsOf(x);
  const order = orderByKeys([...columns.slice(1), times, y]);
  const t = times.map((at) => toUnit(at, range));
  const whole = {
    x,
    y,
    t,
    weights: design.weights ?? y.map(() => 1),
    subject: design.cluster?.codes ?? new Int32Array(),
  };
  const centre = Float64Array.from(columns, (each) => mean(each, design.weights));
  return { design, series: takeSeries(whole, order), state: { schema, tau, time, range, shift, centre } };
}

/** New data, with their times scaled. */
export function codeSeries(
  { schema, time, range }: SeriesState,
  data: Frame,
  context: Context,
): { x: DenseMatrix; t: Float64Array; rows: Int32Array } {
  const coded = context.code(data, schema, { columns: [time] });
  const t = finiteColumn(coded, time).map((at) => toUnit(at, range));
  const outside = t.findIndex((at) => at < 0 || at > 1);
  if (outside >= 0)
    context.warn(
      'extrapolation',
      `"${time}" lies outside the fitted range, ${range[0]} to ${range[1]}, first in row ${coded.rows[outside] + 1}. The curves are extrapolated there.`,
    );
  return { x: coded.x, t, rows: coded.rows };
}

/** The times, from 0 to 1, at which curves are tabulated and drawn. */
export function curveTimes(): Float64Array {
  return evenly(0, 1, 51);
}

/** The fitted quantiles along time at the mean covariates, over the data if they are at hand. */
export function quantileChart(
  state: SeriesState,
  quantiles: (x: DenseMatrix, t: Float64Array) => Float64Array[],
  design: Design | undefined,
): Chart {
  const { centre, range, time, tau, schema } = state;
  const t = curveTimes();
  const means = takeRows({ rows: 1, cols: centre.length, data: centre }, new Int32Array(t.length));
  const x = t.map((at) => fromUnit(at, range));
  const points: Mark[] = design
    ? [{ type: 'points', label: 'Observed', x: design.data.numbers(time), y: design.y }]
    : [];
  const lines = quantiles(means, t).map((y, k): Mark => ({ type: 'line', series: String(tau[k]), x, y }));
  const title = 'Quantile trajectories at the mean covariates';
  return chartByLevel(title, time, schema.response ?? '', [...points, ...lines]);
}

/** A panel for each term of the table `curves`, with a line for each level. */
export function curveChart(curves: Frame, title: string, time: string): Chart {
  return chartByLevel(title, time, 'Estimate', termCurves(curves, 'time', 'tau'), 'x');
}
