// The forecasts of several models on one series, beside what then happened.
import { counted, TaulineError, type Warn } from '@tauline/core';
import { gather } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { timeColumn, type Series } from '../series/series';
import type { ForecastPath } from '../violations';
import type { Forecasts, Schedule } from './forecaster';

/** One model at one horizon. */
export interface Run extends ForecastPath {
  readonly model: string;
  readonly horizon: number;
  readonly lead: number;
  /** The origin of each forecast, counted from the first. */
  readonly origins: Int32Array;
}

export interface Trial {
  readonly series: Series;
  readonly schedule: Schedule;
  /** The time of each slot. */
  readonly times: Float64Array;
  /** Each model's runs, by horizon. All the models have the same origins at a horizon. */
  readonly runs: ReadonlyMap<string, readonly Run[]>;
}

/** Keeps the forecasts that have an outcome, and that every model made. */
export function makeTrial(series: Series, schedule: Schedule, all: ReadonlyMap<string, Forecasts>, warn: Warn): Trial {
  const { tau, leads, first } = schedule;
  const { y } = series;
  const times = timeColumn(series, y.length).values;
  let lost = 0;
  const scored = leads.map((lead, horizon) => {
    const observed = sequence(schedule.origins).filter((i) => Number.isFinite(y[first + i + lead]));
    let origins = observed;
    for (const forecasts of all.values())
      for (const values of forecasts[horizon]) origins = origins.filter((i) => Number.isFinite(values[i]));
    if (origins.length === 0) {
      const cure = 'Lower "initial", or fill in the covariates that are known ahead.';
      throw new TaulineError('no-rows', `No forecast at horizon ${horizon + 1} could be scored. ${cure}`);
    }
    lost += observed.length - origins.length;
    const targets = origins.map((i) => first + i + lead);
    return { horizon: horizon + 1, lead, tau, origins, times: gather(times, targets), y: gather(y, targets) };
  });
  const cause = 'that one of them could not make, for a missing covariate or a level that its fit had not seen';
  if (lost > 0) warn('unscored-rows', `Left out of all the models' scores: ${counted(lost, 'forecast')} ${cause}.`);
  const runsOf = (model: string, forecasts: Forecasts): Run[] =>
    scored.map((run, k) => ({ ...run, model, quantiles: forecasts[k].map((values) => gather(values, run.origins)) }));
  return { series, schedule, times, runs: new Map([...all].map(([model, each]) => [model, runsOf(model, each)])) };
}
