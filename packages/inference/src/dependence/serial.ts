// Autocorrelation (Newey and West 1987). Rows of one period are summed first (Driscoll and Kraay 1998).
import { refuseOption, TaulineError, type Frame, type Warn } from '@tauline/core';
import { extent, mean } from '@tauline/numeric';
import type { Dependence, DependenceOptions } from './dependence';

/** A gap may miss a whole number of steps by this share of one, as months do. */
const STEP_SLACK = 0.25;

/** The period of each time, counted in steps from the first. A step is the usual length of the shortest gaps. */
function periodsOf(times: Float64Array, name: string | undefined): Map<number, number> {
  const distinct = Float64Array.from(new Set(times.filter((time) => !Number.isNaN(time)))).sort();
  const gaps = distinct.subarray(1).map((time, k) => time - distinct[k]);
  const [shortest] = extent(gaps);
  const step = mean(gaps.filter((gap) => gap < (1 + STEP_SLACK) * shortest));
  const periods = new Map([[distinct[0], 0]]);
  let period = 0;
  gaps.forEach((gap, k) => {
    const steps = Math.round(gap / step);
    if (!(Math.abs(gap / step - steps) <= STEP_SLACK))
      throw new TaulineError('bad-time', `The times in "${name}" are not evenly spaced. Number the periods instead.`);
    period += steps;
    periods.set(distinct[k + 1], period);
  });
  return periods;
}

/**
 * Γ₀ + Σ (1 − l/(L + 1))(Γₗ + Γₗ') is the Gram matrix of the sums over each window of L + 1 periods, over √(L + 1).
 * @param rows those of `data` that are in the fit. The others leave gaps
 */
export function serialDependence(
  data: Frame,
  rows: Int32Array,
  cols: number,
  { time, maxLag }: DependenceOptions,
  warn: Warn,
): Dependence {
  const times = time === undefined ? new Float64Array(data.rowCount).map((_, i) => i) : data.numbers(time);
  const periods = periodsOf(times, time);
  const own = Float64Array.from(rows, (i) => periods.get(times[i]) ?? NaN);
  const seen = Float64Array.from(new Set(own)).sort();
  const count = seen.length;
  const lags = maxLag ?? Math.floor(4 * (count / 100) ** (2 / 9));
  if (lags >= count) refuseOption('maxLag', `must be below the number of periods, ${count}`);

  // A gap that no window spans is cut to the length of one.
  const width = lags + 1;
  const places = new Map<number, number>();
  let place = 0;
  let adjacent = 0;
  seen.forEach((period, k) => {
    const gap = k > 0 ? period - seen[k - 1] : 0;
    adjacent += Number(gap <= 1);
    place += Math.min(gap, width);
    places.set(period, place);
  });
  if (lags > 0 && adjacent < count / 2)
    warn('lag-gap', 'Most periods follow a gap, so the errors allow for little autocorrelation. Check "time".');

  return {
    kind: 'hac',
    units: { codes: Int32Array.from(own, (period) => places.get(period) ?? 0), levels: { length: place + width } },
    df: count < rows.length ? count - 1 : count - cols,
    pieces(totals) {
      let window = 0;
      return totals.map((total, t) => {
        window += total - (t < width ? 0 : totals[t - width]);
        return window / Math.sqrt(width);
      });
    },
  };
}
