// Chooses the seasons, the scale, the trend and the gains of the smoother by its errors at the leads that are wanted.
import { nelderMead } from '@tauline/likelihood';
import { mean, range, sum } from '@tauline/numeric';
import { cyclesOf, smooth, smoothedForecasts, type Smoothing } from './smoother';

export interface Tuning {
  readonly z: Float64Array;
  readonly clock: Int32Array;
  /** A few of the leads, which stand for all. */
  readonly leads: readonly number[];
  /** The sets of seasons to choose from, and whether to take logarithms. */
  readonly seasonSets: readonly (readonly number[])[];
  readonly logs: readonly boolean[];
}

interface Form {
  readonly seasons: readonly number[];
  readonly log: boolean;
  readonly hasTrend: boolean;
}

interface Tuned extends Form {
  readonly smoothing: Smoothing;
  readonly criterion: number;
}

/** The errors of a lead overlap, so it counts fully only once the series holds many more than this many leads. */
const OVERLAPS = 30;
/** What each gain, or a logarithm, must save of the log-likelihood. */
const PENALTY = 2;
const SEARCH = { tolerance: 3e-4, maxEvaluations: 150 };
/** The search is on the scale of log odds. */
const FIRST_STEP = 1.5;
const STARTS = { level: -1, season: -1.5, trend: -2 };

function meanError(values: Float64Array, forecasts: Float64Array, from: number): number {
  let total = 0;
  let count = 0;
  for (let slot = from; slot < values.length; slot++) {
    const error = Math.abs(values[slot] - forecasts[slot]);
    if (Number.isNaN(error)) continue;
    total += error;
    count++;
  }
  return total / count;
}

/** The criterion is the Laplace log-likelihood for each value, negated. A logarithm brings its Jacobian. */
function tuneForm(form: Form, { z, clock, leads, seasonSets }: Tuning): Tuned {
  const { seasons, log, hasTrend } = form;
  const values = log ? z.map(Math.log) : z;
  const cycles = cyclesOf(seasons, clock);
  // Every form is scored on the same values.
  const start = Math.max(1, ...seasonSets.flat());
  const scored = values.subarray(start).filter(Number.isFinite);
  const weights = leads.map((lead) => scored.length / (scored.length + OVERLAPS * lead));
  const smoothingAt = (point: Float64Array): Smoothing => {
    const [levelGain, ...others] = point.map((odds) => 1 / (1 + Math.exp(-odds)));
    return { seasons, levelGain, seasonGains: others.slice(0, seasons.length), trendGain: others[seasons.length] };
  };
  const lossAt = (point: Float64Array): number => {
    const smoothed = smooth(values, smoothingAt(point), cycles);
    const errors = leads.map((lead) => meanError(values, smoothedForecasts(smoothed, lead), start + lead - 1));
    return sum(errors.map((error, k) => weights[k] * Math.log(error + Number.MIN_VALUE))) / sum(weights);
  };
  const first = Float64Array.of(STARTS.level, ...seasons.map(() => STARTS.season), ...(hasTrend ? [STARTS.trend] : []));
  const steps = range(first.length).map(() => FIRST_STEP);
  // Measured from the first point, the search does not depend on the units of the series.
  const baseline = lossAt(first);
  const { point, value } = nelderMead((at) => baseline - lossAt(at), first, steps, SEARCH);
  const penalty = (PENALTY * (first.length + Number(log))) / scored.length;
  return { ...form, smoothing: smoothingAt(point), criterion: baseline - value + (log ? mean(scored) : 0) + penalty };
}

export function tuneSmoother(tuning: Tuning): { smoothing: Smoothing; log: boolean } {
  const [log, ...otherLogs] = tuning.logs;
  const best = (forms: readonly Form[], ...known: Tuned[]): Tuned =>
    [...known, ...forms.map((form) => tuneForm(form, tuning))].reduce((a, b) => (b.criterion < a.criterion ? b : a));
  const seasonal = best(tuning.seasonSets.map((seasons) => ({ seasons, log, hasTrend: false })));
  const scaled = best(
    otherLogs.map((other) => ({ ...seasonal, log: other })),
    seasonal,
  );
  return best([{ ...scaled, hasTrend: true }], scaled);
}
