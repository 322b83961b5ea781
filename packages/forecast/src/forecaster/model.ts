// Direct forecasts: one quantile model for each horizon, so that no quantile is ever fed back as a lag.
import { counted, defineModel, Frame, listSome, parseOptions, refuseOption, type Context } from '@tauline/core';
import { deparse, parseFormula } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';
import { readSeries, responseOfTarget, type Forecaster, type Series } from '@tauline/resample/internal';
import { ownTermsAt, readOwnTerms } from './formula';
import { forecastOptions, type ForecastOptions } from './options';
import { describePlan, type Plan } from './plan';
import { advance, predictRows } from './predict';
import { roll, secondsForFit } from './roll';
import type { ForecastState } from './state';
import { responseLags } from './terms';
import { forecastViews } from './views';

/** Unless told, a backtest refits as often as about this many seconds allow, but at least so many times. */
const BACKTEST_SECONDS = 5;
const FEWEST_REFITS = 2;

function choicesOf(series: Series, plan: Plan, { gap, base, calibrate }: ForecastOptions): Record<string, string> {
  const own = readOwnTerms(series, plan.formula, plan.known);
  const written = ownTermsAt(own, series, gap + 1, plan.seasons).inputs.filter(({ column }) =>
    own.responses.has(column),
  );
  const lags = ascending([...responseLags(plan, gap + 1).keys(), ...written.map(({ lag }) => lag)]);
  return { ...describePlan(plan, series, own, lags), base, calibrate };
}

/** A covariate that stands in the formula as it is may be meant as known ahead. */
function warnOfLagging(series: Series, { formula, known }: ForecastOptions, { warn }: Context): void {
  const own = readOwnTerms(series, formula, known);
  const lagged = own.inputs.filter(
    ({ column, lag }) => lag === 0 && !own.known.has(column) && !own.responses.has(column),
  );
  const names = listSome(lagged.map(({ column }) => `"${column}"`));
  if (lagged.length > 0)
    warn('lagged-covariate', `Only the past of ${names} is used. List what is known ahead in "known", or write lag().`);
}

export const forecastModel = defineModel({
  name: 'forecast',
  description: 'Calibrated quantile forecasts of a time series, from its lags, its seasons and covariates known ahead.',
  capabilities: ['quantiles', 'series', 'scale-equivariant'],
  options: forecastOptions,
  mainOptions: ['time', 'horizon', 'known', 'base', 'by'],

  async fit(data, options, context) {
    const { tau, horizon, gap, window, time } = options;
    if (time === 'horizon') refuseOption('time', 'cannot be "horizon", which is a column of the forecasts. Rename it');
    const series = readSeries(data, options, context);
    warnOfLagging(series, options, context);
    const last = series.y.length - 1;
    const schedule = {
      tau,
      leads: range(horizon).map((k) => gap + k + 1),
      first: last,
      origins: 1,
      window,
      keepsFits: true,
    };
    const { plan, leads } = await roll(series, options, schedule, context);
    const { y, z, response, ...history } = series;
    const { state, forecast } = advance({ history, plan, tau, gap, last, leads }, history, context);
    const rowsUsed = y.filter(Number.isFinite).length;
    const lacking = rowsUsed - leads[0].rows;
    if (rowsUsed < y.length && window === undefined)
      context.warn(
        'rows-dropped',
        `The fit of horizon 1 leaves out ${counted(lacking, 'row')} for want of a lag or covariate.`,
      );
    const choices = Object.entries(choicesOf(series, plan, options)).map(([option, value]) => ({ option, value }));
    return {
      coefficients: [],
      statistics: leads.map(({ rows }, k) => ({ horizon: k + 1, rows })),
      tables: { choices: Frame.from(choices), forecast },
      rowsUsed,
      rowsDropped: data.rowCount - rowsUsed,
      state,
    };
  },

  predict: (state: ForecastState, data, _options, context) => predictRows(state, data, context),
  responseOf: ({ formula }) =>
    responseOfTarget(deparse(parseFormula(formula).response ?? { type: 'name', name: '.' })).response,
  readsOtherRows: () => true,
  views: forecastViews,
});

export const generalForecaster: Forecaster = {
  name: forecastModel.name,
  async roll(series, given, schedule, context) {
    const options = parseOptions(forecastOptions, given, 'the model "forecast"');
    warnOfLagging(series, options, context);
    // The default must not depend on what follows the first origin, so it supposes half as many origins as known steps.
    const refits = Math.max(FEWEST_REFITS, BACKTEST_SECONDS / secondsForFit(schedule.first, options));
    const { refitEvery = Math.ceil((schedule.first + 1) / 2 / refits) } = schedule;
    const { plan, forecasts, trainedFrom } = await roll(
      series,
      options,
      { ...schedule, refitEvery, keepsFits: false },
      context,
    );
    return { forecasts, refitEvery, trainedFrom, choices: choicesOf(series, plan, options) };
  },
};
