import { Frame } from '@tauline/core';
import type { Chart, Coefficient, Context, Fit, Mark, Views } from '@tauline/core';
import { planeRows } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import { seriesOf, timeAxis, timeColumn } from '@tauline/resample/internal';
import type { BaseFit } from './base';
import type { ForecastState } from './state';

/** The fan chart shows this many horizons of the past, and at least so many steps. */
const PAST_HORIZONS = 4;
const FEWEST_PAST_STEPS = 40;

function fanChart({ state, tables }: Fit<ForecastState>, context: Context): Chart {
  const { history, tau, gap, leads } = state;
  const { y, response } = seriesOf(history, context);
  const times = timeColumn(history, y.length + gap + leads.length).values;
  const from = Math.max(0, y.length - Math.max(FEWEST_PAST_STEPS, PAST_HORIZONS * (gap + leads.length)));
  const x = times.slice(-leads.length);
  const quantiles = tau.map((level) => tables.forecast.numbers(`q${level}`));
  const bands = range(tau.length >> 1).map((k): Mark => {
    const upper = tau.length - 1 - k;
    return { type: 'band', series: `${tau[k]} to ${tau[upper]}`, x, lower: quantiles[k], upper: quantiles[upper] };
  });
  const middle = tau.length >> 1;
  const line: Mark[] =
    tau.length % 2 === 1 ? [{ type: 'line', series: String(tau[middle]), x, y: quantiles[middle] }] : [];
  return {
    title: `Forecast of ${response}`,
    x: timeAxis(history),
    y: { label: response },
    legend: 'Level',
    ordered: true,
    marks: [
      { type: 'line', label: 'Observed', x: times.slice(from, y.length), y: y.slice(from) },
      ...line,
      ...bands.toReversed(),
    ],
  };
}

function coefficientsOf(fit: BaseFit, tau: readonly number[], { runtime }: Context): readonly Coefficient[] {
  if ('saved' in fit) return runtime.load(fit.saved).coefficients;
  return planeRows({ schema: fit.schema, tau, coefficients: fit.coefficients });
}

export function forecastViews(fit: Fit<ForecastState>, _data: Frame | undefined, context: Context): Views {
  const { leads, tau } = fit.state;
  const rowsAt = (k: number): object[] =>
    coefficientsOf(leads[k].fit, tau, context).map((row) => ({ horizon: k + 1, ...row }));
  const terms = (): Frame => Frame.from(range(leads.length).flatMap(rowsAt));
  return { charts: { fan: () => fanChart(fit, context) }, rowTables: rowsAt(0).length > 0 ? { terms } : {} };
}
