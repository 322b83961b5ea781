// Conditional autoregressive value at risk (Engle and Manganelli 2004).
import {
  coefficientChart,
  counted,
  defineModel,
  Frame,
  formulaColumns,
  TaulineError,
  warnOfCrossing,
} from '@tauline/core';
import type { Context, Fit, NumericColumn, PredictionResult, Views, Warn } from '@tauline/core';
import { orNull, tablesOf } from '@tauline/core/internal';
import { stackInfluences } from '@tauline/inference/internal';
import { extent, fromColumns, gather, mean, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { filled, sequence } from '@tauline/numeric/internal';
import { violationTests } from '@tauline/resample';
import { evaluateRows, readTimes, violationChart } from '@tauline/resample/internal';
import { startsAlike, TELLING_VALUES } from '../starts-alike';
import { caviarOptions, fitTail, quantilePath, requireNoCovariates, type CaviarOptions, type Tail } from './fit';
import { linearise, usualNeighbours } from './inference';
import { riskGradients, TERMS } from './recursions';

interface SavedTail extends Tail {
  /** The value at risk after the last row, and its derivatives. */
  readonly next: number;
  readonly nextGradient: readonly number[];
}

export interface CaviarState {
  readonly response: string;
  readonly time?: string;
  /** The first and the last time. */
  readonly span?: readonly [number, number];
  /** The first responses, by which rows without times are known to repeat the training series. */
  readonly opening: Float64Array;
  readonly tails: readonly SavedTail[];
}

/** The adaptive method suits a response whose mean size, times G, lies in this range. */
const SUITED_SHARPNESS = [1, 30];

/** The positions of some rows in order of time. */
function timeOrder({ values }: NumericColumn, rows: Int32Array, time: string): Int32Array {
  const order = sortOrder(gather(values, rows));
  const twin = order.findIndex((k, i) => i > 0 && values[rows[k]] === values[rows[order[i - 1]]]);
  if (twin < 0) return order;
  const where = `Rows ${rows[order[twin - 1]] + 1} and ${rows[order[twin]] + 1} have the same time in "${time}"`;
  throw new TaulineError(
    'duplicate-time',
    `${where}. Keep one row for each time, or tell several series apart with "by".`,
  );
}

/** The derivatives of the quantile of each period and the next, by coefficient. */
function quantileGradients(tail: Tail, y: Float64Array, path: Float64Array, first?: readonly number[]): Float64Array[] {
  const { sign, recursion, beta } = tail;
  const signed = y.map((value) => sign * value);
  const risks = path.map((quantile) => -sign * quantile);
  return riskGradients(recursion, beta, signed, risks, first).map((values) => values.map((value) => -sign * value));
}

function warnOfScale(y: Float64Array, { method, sharpness }: CaviarOptions, warn: Warn): void {
  const size = mean(y.map(Math.abs));
  const [least, most] = SUITED_SHARPNESS;
  if (method === 'adaptive' && !(size * sharpness >= least && size * sharpness <= most))
    warn(
      'poor-fit',
      `A "sharpness" of ${sharpness} does not suit responses of this size. Try ${Number((10 / size).toPrecision(1))}.`,
    );
  const changes = mean(y.subarray(1).map((value, t) => Math.abs(value - y[t])));
  if (changes < size / 4)
    warn('poor-fit', 'The response looks like a level, such as a price. The model is for returns or changes.');
}

function assessTail(
  tail: Tail,
  y: Float64Array,
  options: CaviarOptions,
): { saved: SavedTail; influence: DenseMatrix | null; tests: object[] } {
  const { tau, sign, recursion } = tail;
  const path = quantilePath(tail, y, tail.first);
  const gradients = quantileGradients(tail, y, path);
  const saved = {
    ...tail,
    next: -sign * path[y.length],
    nextGradient: gradients.map((values) => -sign * values[y.length]),
  };
  if (options.inference === 'none') return { saved, influence: null, tests: [] };
  const residuals = y.map((value, t) => sign * (value - path[t]));
  const gradient = fromColumns(
    y.length,
    gradients.map((values) => values.subarray(0, -1)),
  );
  const { neighbours = Math.max(2 * tail.beta.length, usualNeighbours(y.length, recursion.share)) } = options;
  const found = linearise(residuals, gradient, recursion.share, neighbours);
  // A fit has the right number of violations by construction, so only their order can be tested.
  const [, independence] = violationTests(y, path.subarray(0, -1), tau);
  const dynamic = found ? [{ ...independence, test: 'dynamic-quantile', ...found.test }] : [];
  return { saved, influence: found?.influence ?? null, tests: [independence, ...dynamic] };
}

/** The rows that have a time, in its order, with their responses. */
function orderedRows(
  { response, time }: CaviarState,
  data: Frame,
  context: Context,
): { rows: Int32Array; y: Float64Array; times?: NumericColumn } {
  const hasResponse = formulaColumns(`${response} ~ 1`).every(
    (name) => data.has(name) && data.numbers(name).some(Number.isFinite),
  );
  const y = hasResponse ? evaluateRows(context, data, response) : new Float64Array(data.rowCount).fill(NaN);
  if (time === undefined) return { rows: sequence(data.rowCount), y };
  const column = readTimes(data, time);
  const timed = sequence(data.rowCount).filter((row) => !Number.isNaN(column.values[row]));
  if (timed.length < data.rowCount)
    context.warn('missing-inputs', `No result for ${counted(data.rowCount - timed.length, 'row')} with no "${time}".`);
  const rows = timeOrder(column, timed, time).map((k) => timed[k]);
  return { rows, y: gather(y, rows), times: { kind: column.kind, values: gather(column.values, rows) } };
}

/** New rows continue the recursion, unless they repeat the training series from its start. */
function predictCaviar(state: CaviarState, data: Frame, context: Context): PredictionResult {
  const { tails, opening, span: [firstTime, lastTime] = [NaN, NaN] } = state;
  const { rows, y, times } = orderedRows(state, data, context);
  const observed = y.filter(Number.isFinite);
  const restarts = times ? times.values[0] <= firstTime : startsAlike(observed, opening);
  if (!restarts && times && times.values[0] <= lastTime) {
    const cure = 'Give only later rows, or the whole series from its start.';
    throw new TaulineError('bad-time', `Row ${rows[0] + 1} lies within the series that was fitted. ${cure}`);
  }
  const places = new Int32Array(rows.length);
  for (let i = 1; i < rows.length; i++) places[i] = places[i - 1] + Number(Number.isFinite(y[i - 1]));
  const stale = places.filter((place, i) => place === places[i - 1]).length;
  if (stale > 0)
    context.warn(
      'lag-gap',
      `The last response is missing for ${counted(stale, 'row')}, so the quantile stays as it was. The model forecasts one step.`,
    );
  const paths = tails.map((tail) => quantilePath(tail, observed, restarts ? tail.first : tail.next));
  const tau = tails.map((tail) => tail.tau);
  const quantiles = paths.map((path) => gather(path, places));
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort".');
  const gradientOf = (tail: SavedTail, k: number): [string, DenseMatrix] => {
    const columns = quantileGradients(tail, observed, paths[k], restarts ? undefined : tail.nextGradient);
    return [
      `q${tail.tau}`,
      fromColumns(
        rows.length,
        columns.map((values) => gather(values, places)),
      ),
    ];
  };
  return { tau, quantiles, rows, gradients: () => Object.fromEntries(tails.map(gradientOf)) };
}

function caviarViews({ state, coefficients }: Fit<CaviarState>, data: Frame | undefined, context: Context): Views {
  const estimates = { coefficients: () => coefficientChart(coefficients) };
  if (!data) return { charts: estimates };
  const all = orderedRows(state, data, context);
  const observed = sequence(all.y.length).filter((i) => Number.isFinite(all.y[i]));
  const y = gather(all.y, observed);
  const times = all.times ? gather(all.times.values, observed) : filled(y.length, (i) => observed[i] + 1);
  const tau = state.tails.map((tail) => tail.tau);
  const quantiles = state.tails.map((tail) => quantilePath(tail, y, tail.first).subarray(0, -1));
  const axis = { label: state.time ?? 'Row', ...(all.times?.kind === 'date' && { scale: 'time' as const }) };
  const columns = quantiles.map((values, k) => [`q${tau[k]}`, values]);
  const rows = filled(y.length, (i) => all.rows[observed[i]] + 1);
  return {
    charts: { violations: () => violationChart({ tau, times, y, quantiles }, axis, state.response), ...estimates },
    rowTables: { fitted: () => Frame.from({ row: rows, actual: y, ...Object.fromEntries(columns) }) },
  };
}

export const caviarModel = defineModel({
  name: 'caviar',
  description: 'Value at risk that follows the last returns (CAViaR).',
  capabilities: ['quantiles', 'series'],
  options: caviarOptions,
  mainOptions: ['time'],
  conditions: { sharpness: { method: ['adaptive'] }, neighbours: { inference: ['sandwich'] } },

  async fit(data, options, context) {
    const { formula, tau, method, time, inference } = options;
    requireNoCovariates(formula);
    const design = context.design(data, { formula, columns: time === undefined ? [] : [time] });
    const times = time === undefined ? undefined : readTimes(data, time);
    const order = times ? timeOrder(times, design.rows, String(time)) : sequence(design.rowsUsed);
    const y = gather(design.y, order);
    warnOfScale(y, options, context.warn);
    const levels: ReturnType<typeof assessTail>[] = [];
    for (const level of tau) {
      await context.checkpoint();
      levels.push(assessTail(fitTail(context.runtime, y, level, options), y, options));
      context.progress('levels', levels.length, tau.length);
    }
    const tails = levels.map(({ saved }) => saved);
    const influences = levels.map(({ influence }) => influence);
    if (inference !== 'none' && influences.includes(null))
      context.warn(
        'no-inference',
        'Some standard errors are missing: the rows near the fit are too much alike. Raise "neighbours".',
      );
    const span = times && extent(gather(times.values, design.rows));
    const state: CaviarState = {
      response: String(design.schema.response),
      time,
      span,
      opening: y.slice(0, 4 * TELLING_VALUES),
      tails,
    };
    return {
      coefficients: tails.flatMap((tail) =>
        TERMS[method].map((term, j) => ({ tau: tail.tau, term, estimate: tail.beta[j] })),
      ),
      statistics: tails.map((tail) => ({
        tau: tail.tau,
        objective: tail.objective,
        nextQuantile: orNull(-tail.sign * tail.next),
      })),
      tables: tablesOf({ violations: levels.flatMap(({ tests }) => tests) }),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty:
        inference === 'none' ? undefined : { ...stackInfluences(influences), method: inference, correlation: 'bridge' },
    };
  },

  predict: (state: CaviarState, data, _options, context) => predictCaviar(state, data, context),
  readsOtherRows: () => true,
  views: caviarViews,
});
