// The seasons that a series may have: those of the calendar, or else those that its autocorrelations show.
import { DAY } from '@tauline/core/internal';
import { dot, mean, range } from '@tauline/numeric';
import { argMax, argMin, filled } from '@tauline/numeric/internal';
import type { SeriesOptions } from './series';
import type { Timeline } from './timeline';

/** The search reads this many of the latest values, and finds seasons of up to a third of that. */
const SEARCHED_VALUES = 3300;
/** A season shows as an autocorrelation of the changes of at least this, and of so many standard errors. */
const LEAST_CORRELATION = 0.2;
const LEAST_ERRORS = 3.5;
/** A shorter lag rivals the strongest if it has this share of its autocorrelation. */
const RIVAL_SHARE = 0.6;
/** A multiple of the season is a second one if the changes repeat over it with under this share of the squared error. */
const LONG_SEASON_SHARE = 0.6;
const MOST_MULTIPLES = 12;
/** Under this step the hour takes the place of the week, which would be too long to learn. */
const FINEST_WEEKLY_STEP = 5 * 60_000;

/** The lengths of the calendar's cycles in steps, if the times say what a step is. */
function calendarSeasons({ unit, size }: Timeline): number[] {
  const cycles = {
    number: [1],
    millisecond: size < FINEST_WEEKLY_STEP ? [DAY / 24, DAY] : [DAY, 7 * DAY],
    day: size === 1 ? [7] : [364],
    'business day': [5],
    month: [12],
  };
  return cycles[unit].map((cycle) => Number((cycle / size).toPrecision(9))).filter((n) => Number.isInteger(n) && n > 1);
}

/** The shortest strong peak among the autocorrelations of the changes, and any multiple that repeats much better. */
function searchSeasons(y: Float64Array): number[] {
  const latest = y.subarray(-SEARCHED_VALUES);
  const raw = latest.subarray(1).map((value, t) => value - latest[t]);
  const drift = mean(raw.filter(Number.isFinite));
  const changes = raw.map((change) => change - drift || 0);
  const { length } = changes;
  const covariances = filled(Math.floor(length / 3) + 2, (lag) =>
    dot(changes.subarray(lag), changes.subarray(0, length - lag)),
  );
  const peaks = covariances.map((value, lag) => {
    const isPeak = lag > 1 && value > covariances[lag - 1] && value >= covariances[lag + 1];
    return isPeak ? value / covariances[0] : NaN;
  });
  const best = argMax(peaks);
  if (!(peaks[best] > Math.max(LEAST_CORRELATION, LEAST_ERRORS / Math.sqrt(length)))) return [];
  const rivals = range(best + 1).filter((lag) => peaks[lag] > RIVAL_SHARE * peaks[best]);
  const short = rivals.find((lag) => best % lag === 0) ?? best;
  // Peaks that do not divide one another come from a cycle whose length varies, which is no season.
  if (short === best && rivals.length > 1) return [];
  const multiples = range(Math.min(MOST_MULTIPLES, Math.floor(length / 3 / short))).map((k) => (k + 1) * short);
  const errors = multiples.map((lag) => mean(changes.subarray(lag).map((change, t) => (change - changes[t]) ** 2)));
  const long = argMin(errors);
  return errors[long] < LONG_SEASON_SHARE * errors[0] ? [short, multiples[long]] : [short];
}

/** The seasons to consider, in ascending order. */
export function candidateSeasons(timeline: Timeline, y: Float64Array, given: SeriesOptions['seasons']): number[] {
  if (given) return given === 'none' ? [] : [...new Set(given)].sort((a, b) => a - b);
  const ofCalendar = calendarSeasons(timeline);
  return ofCalendar.length > 0 ? ofCalendar : searchSeasons(y);
}

/** The shortest lag of whole seasons that is known `lead` steps before its target. */
export function seasonalLag(season: number, lead: number): number {
  return season * Math.ceil(lead / season);
}
