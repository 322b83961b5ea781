import { oneOrMany, option, values, type OptionValues } from '@tauline/core';
import { choice, flag, levelList, optional } from '@tauline/core/internal';
import { FORECAST_LEVELS, seriesOptions } from '@tauline/resample/internal';
import * as v from 'valibot';

/** The groups of terms that the forecaster can add, in the order in which they are tried. */
export const TERM_GROUPS = ['bends', 'recent', 'seasonal', 'history', 'calendar', 'level', 'spread'] as const;
export type TermGroup = (typeof TERM_GROUPS)[number];

const none = v.literal('none');

export const forecastOptions = {
  formula: option.formula,
  tau: levelList(FORECAST_LEVELS).help('The quantile levels.'),
  ...seriesOptions,
  known: optional(oneOrMany(v.string())).help(
    'The covariates that are known ahead, such as holidays. Give their future in rows with no response. Others are lagged.',
    'column',
  ),
  base: optional(v.string(), 'linear').help('The quantile model that is fitted at each horizon.'),
  baseOptions: optional(v.record(v.string(), v.unknown()), {}).help('Its other options.'),
  smoothing: flag().help(
    'Fit the departures from an exponential smoothing of the series. On unless the formula lags the response.',
  ),
  log: flag().help('Work on the logarithm of the response. By default, if that fits better.'),
  lags: optional(v.union([none, oneOrMany(values.whole(1))])).help(
    'The lags of the response, in steps. One that a horizon puts out of reach moves back. By default they are chosen.',
  ),
  fourier: optional(values.whole(0, 50)).help(
    'The pairs of sines and cosines for each season. By default they are chosen.',
  ),
  termGroups: optional(oneOrMany(v.picklist([...TERM_GROUPS, 'none']))).help(
    'The groups of terms to add. By default, those that help to forecast later rows from earlier ones.',
  ),
  calibrate: choice(['adaptive', 'none'], 'adaptive').help(
    'With "adaptive", each quantile is shifted by how often its earlier forecasts were exceeded.',
  ),
  lower: optional(v.number()).help('The least forecast: by default 0 if no value is negative. Give -inf for none.'),
  round: flag().help('Round the forecasts to whole numbers. By default, if the response holds small counts.'),
};

export type ForecastOptions = OptionValues<typeof forecastOptions>;
