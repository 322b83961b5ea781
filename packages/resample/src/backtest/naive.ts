// The baseline: the value of a whole number of seasons before, plus the quantiles of that rule's earlier errors.
import { mean, sortedQuantile } from '@tauline/numeric';
import { argMin, centred } from '@tauline/numeric/internal';
import { seasonalLag } from '../series/seasons';
import { SortedValues } from '../sorted-values';
import { noForecasts, type Forecasts, type Schedule } from './forecaster';

/** The baseline learns as often as any model does, and from the rows that any does. */
type Training = Record<'refitEvery' | 'trainedFrom', number>;

/** The season 0 stands for no lag at all: the quantiles of the earlier values, which suit returns. */
function lagOf(season: number, lead: number): number {
  return season === 0 ? 0 : seasonalLag(season, lead);
}

function changesOver(y: Float64Array, lag: number): Float64Array {
  return y.map((value, slot) => (lag === 0 ? value : value - y[slot - lag]));
}

/** The season whose naive forecasts have had the least spread of errors before the first origin. It is 1 for the last known value. */
export function naiveSeason(y: Float64Array, seasons: readonly number[], { first, leads }: Schedule): number {
  const known = y.subarray(0, first + 1);
  const probes = [0, leads.length >> 1, leads.length - 1].map((k) => leads[k]);
  const errorOf = (lag: number): number => mean(centred(changesOver(known, lag).filter(Number.isFinite)).map(Math.abs));
  const candidates = [...seasons.filter((season) => 2 * season <= known.length), 1, 0];
  const errors = candidates.map((season) => mean(probes.map((lead) => errorOf(lagOf(season, lead)))));
  return candidates[argMin(errors)] ?? 1;
}

/** The quantiles of the changes over a lag that are known at each origin, by level. */
function errorQuantiles(
  y: Float64Array,
  lag: number,
  schedule: Schedule,
  { refitEvery, trainedFrom }: Training,
): Float64Array[] {
  const { tau, first, origins, window = Infinity } = schedule;
  const changes = changesOver(y, lag).fill(NaN, 0, trainedFrom);
  const known = changes.filter(Number.isFinite);
  let end = changes.subarray(0, first + 1).filter(Number.isFinite).length;
  const errors = new SortedValues(known.subarray(Math.max(0, end - window), end));
  const quantiles = noForecasts(tau.length, origins);
  for (let i = 0; i < origins; i++) {
    if (i > 0 && Number.isFinite(changes[first + i])) {
      errors.insert(known[end]);
      if (end >= window) errors.remove(known[end - window]);
      end++;
    }
    if (errors.values.length === 0) continue;
    for (let k = 0; k < tau.length; k++)
      quantiles[k][i] = i % refitEvery === 0 ? sortedQuantile(errors.values, tau[k]) : quantiles[k][i - 1];
  }
  return quantiles;
}

/** Where the value of one season before is missing, that of the season before that is taken. */
export function naiveForecasts(y: Float64Array, season: number, schedule: Schedule, training: Training): Forecasts {
  const latest = y.slice();
  for (let slot = season; slot < y.length; slot++) if (Number.isNaN(y[slot])) latest[slot] = latest[slot - season];
  const byLag = new Map<number, Float64Array[]>();
  return schedule.leads.map((lead) => {
    const lag = lagOf(season, lead);
    const errors = byLag.get(lag) ?? errorQuantiles(y, lag, schedule, training);
    byLag.set(lag, errors);
    if (lag === 0) return errors;
    return errors.map((values) => values.map((error, i) => latest[schedule.first + i + lead - lag] + error));
  });
}
