// Forecasts from a fitted forecaster. New observations move its lags and offsets, but nothing is fitted again.
import { counted, Frame, type Context, type PredictionResult } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { countUpTo, extent, gather, range } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { noForecasts, seriesOf, timeColumn, type History, type Series } from '@tauline/resample/internal';
import { predictorOf } from './base';
import { sortAndLimit, Tracker } from './calibration';
import { leadRows } from './rows';
import { sourcesOf, undoScale, type Sources } from './sources';
import { withRows, type ForecastState } from './state';

interface LeadForecasts {
  /** By level, a forecast for each origin from `first` on. */
  readonly quantiles: readonly Float64Array[];
  readonly standIns: Uint8Array;
  readonly first: number;
  readonly offsets: readonly number[];
}

/** The forecasts of one horizon at every origin from `from` to `to`, and at those before whose outcomes are new. */
function leadForecasts(
  state: ForecastState,
  sources: Sources,
  horizon: number,
  [from, to]: readonly [number, number],
  { runtime }: Context,
): LeadForecasts {
  const { tau, gap, last, plan } = state;
  const { fit, residuals, offsets } = state.leads[horizon - 1];
  const lead = horizon + gap;
  const first = Math.max(0, Math.min(from, to > last ? last + 1 - lead : from));
  const targets = sequence(to + 1 - first, first + lead);
  const { frame, ready, anchors, standIns } = leadRows(sources, lead, targets);
  const quantiles = noForecasts(tau.length, targets.length);
  predictorOf(
    runtime,
    fit,
    frame,
    tau.length,
  )(ready).forEach((values, k) => {
    ready.forEach((row, i) => (quantiles[k][row] = anchors[row] + values[i]));
  });
  const outcomes = gather(sources.series.y, targets).fill(NaN, 0, Math.max(0, last + 1 - lead - first));
  const tracker = new Tracker(tau, lead, outcomes, offsets);
  tracker.issue({ quantiles, residuals }, undoScale(sources.series, plan));
  return { quantiles: sortAndLimit(tracker.issued, plan), standIns, first, offsets: tracker.offsets };
}

function openSources(state: ForecastState, history: History, context: Context): Sources {
  const series = seriesOf(history, context);
  if (state.plan.log && extent(series.z)[0] <= 0)
    context.warn(
      'outside-range',
      'The fit works on logarithms, so it takes values of 0 or less as missing. Fit it again.',
    );
  return sourcesOf(series, state.plan, series.y.length + state.gap + state.leads.length);
}

function warnOfGaps({ plan }: ForecastState, missing: number, standIns: number, { warn }: Context): void {
  if (standIns > 0)
    warn(
      'lag-gap',
      `In ${counted(standIns, 'forecast')} a lag is missing, and what was expected of it takes its place.`,
    );
  if (missing === 0) return;
  const known = listQuoted(plan.known);
  const cause =
    plan.known.length > 0
      ? `They need values of ${known}, and no new level. Give the future in rows with no response.`
      : 'Their lags are missing.';
  warn('missing-inputs', `No forecast for ${counted(missing, 'step')}. ${cause}`);
}

/** The last slot with a response that is known when each slot is forecast, or −1. */
function originsOf({ y }: Series, slots: Float64Array, gap: number): Float64Array {
  const observed = sequence(y.length).filter((slot) => !Number.isNaN(y[slot]));
  return slots.map((slot) => observed[countUpTo(observed, slot - 1 - gap) - 1] ?? NaN);
}

/** Each row is forecast from the latest response before it, among the fit's own and those of these rows. */
export function predictRows(state: ForecastState, data: Frame, context: Context): PredictionResult {
  const { tau, gap, leads } = state;
  const { history, slots } = withRows(state, data, context);
  const sources = openSources(state, history, context);
  const origins = originsOf(sources.series, slots, gap);
  const horizons = slots.map((slot, row) => slot - origins[row] - gap);
  const quantiles = noForecasts(tau.length, data.rowCount);
  let standIns = 0;
  let missing = 0;
  for (const horizon of new Set(horizons.filter((each) => each <= leads.length))) {
    const rows = range(data.rowCount).filter((row) => horizons[row] === horizon);
    const own = leadForecasts(state, sources, horizon, extent(gather(origins, rows)), context);
    for (const row of rows) {
      const i = origins[row] - own.first;
      own.quantiles.forEach((values, k) => (quantiles[k][row] = values[i]));
      if (Number.isNaN(own.quantiles[0][i])) missing++;
      else standIns += own.standIns[i];
    }
  }
  const beyond = horizons.filter((horizon) => horizon > leads.length).length;
  const early = horizons.filter(Number.isNaN).length;
  if (beyond > 0)
    context.warn(
      'beyond-horizon',
      `No forecast for ${counted(beyond, 'row')} beyond the fit's horizon of ${leads.length}.`,
    );
  if (early > 0)
    context.warn('missing-inputs', `No forecast for ${counted(early, 'row')} with no time, or no response before it.`);
  warnOfGaps(state, missing, standIns, context);
  return { tau, quantiles, columns: { horizon: horizons } };
}

/** The state after the last response of a history, and a table of the forecasts from there. */
export function advance(
  state: ForecastState,
  history: History,
  context: Context,
): { state: ForecastState; forecast: Frame } {
  const { tau, gap } = state;
  const sources = openSources(state, history, context);
  const last = sources.series.y.length - 1;
  const ahead = state.leads.map((_, k) => leadForecasts(state, sources, k + 1, [last, last], context));
  const quantiles = tau.map((_, k) => Float64Array.from(ahead, (own) => own.quantiles[k][last - own.first]));
  const missing = quantiles[0].filter(Number.isNaN).length;
  const standIns = ahead.filter((own, k) => own.standIns[last - own.first] && !Number.isNaN(quantiles[0][k])).length;
  warnOfGaps(state, missing, standIns, context);
  const { kind, values } = timeColumn(history, last + 1 + gap + ahead.length);
  const forecast = Frame.from(
    new Map([
      [history.time ?? 'row', { kind, values: values.slice(-ahead.length) }],
      ['horizon', { kind: 'number', values: Float64Array.from(ahead, (_, k) => k + 1) }],
      ...quantiles.map((own, k) => [`q${tau[k]}`, { kind: 'number', values: own }] as const),
    ]),
  );
  const leads = state.leads.map((lead, k) => ({ ...lead, offsets: ahead[k].offsets }));
  return { state: { ...state, history, last, leads }, forecast };
}
