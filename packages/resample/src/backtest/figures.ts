// The scores and tests of a trial.
import { Frame, TaulineError, type Warn } from '@tauline/core';
import { mean, sum } from '@tauline/numeric';
import { adaptiveConformal, type AdaptiveIntervals } from '../adaptive-conformal';
import { dieboldMariano } from '../diebold-mariano';
import { arePaired, crpsOfLosses } from '../forecast-scores';
import { promisedCoverage } from '../score';
import { FEWEST_FOR_VIOLATIONS, outerLevels, violationTests } from '../violations';
import type { Run, Trial } from './trial';

export const NAIVE = 'naive';

export type BacktestedModel = {
  /** The `by` group. */
  readonly group?: string;
  /** Its label. The baseline is `naive`. */
  readonly model: string;
  readonly forecasts: number;
  /** The pinball loss, averaged over the forecasts and the levels. */
  readonly loss: number;
  /** The share of the baseline's loss that the model saves. */
  readonly skill: number | null;
  /** The weighted interval score. It is `null` unless the levels are a median and pairs around it. */
  readonly wis: number | null;
  readonly crps: number;
  /** The share of the responses from the lowest quantile to the highest. It is `null` with one level. */
  readonly coverage: number | null;
  readonly width: number | null;
};

/** A run's sums over its forecasts. */
interface Totals {
  readonly count: number;
  /** For each level: the pinball loss, and the responses at or under the quantile, and strictly under it. */
  readonly levels: readonly Record<'loss' | 'below' | 'strictlyBelow', number>[];
  readonly covered: number;
  readonly width: number;
  /** For each forecast, the mean loss of its levels. */
  readonly losses: Float64Array;
}

/** The scores that set a conformal margin: this many, or this share of a shorter run. */
const CONFORMAL_WINDOW = 250;
const CONFORMAL_SHARE = 1 / 3;

function totalsOf({ tau, y, quantiles }: Run): Totals {
  const losses = new Float64Array(y.length);
  const levels = quantiles.map((values, k) => {
    const totals = { loss: 0, below: 0, strictlyBelow: 0 };
    for (let i = 0; i < y.length; i++) {
      const error = y[i] - values[i];
      const loss = error * (error < 0 ? tau[k] - 1 : tau[k]);
      losses[i] += loss / tau.length;
      totals.loss += loss;
      totals.below += Number(error <= 0);
      totals.strictlyBelow += Number(error < 0);
    }
    return totals;
  });
  const last = tau.length - 1;
  const covered = levels[last].below - levels[0].strictlyBelow;
  return { count: y.length, levels, covered, width: sum(quantiles[last]) - sum(quantiles[0]), losses };
}

function perForecast(totals: readonly Totals[], pick: (own: Totals) => number): number {
  return sum(totals.map(pick)) / sum(totals.map(({ count }) => count));
}

function levelLosses(totals: readonly Totals[]): number[] {
  return totals[0].levels.map((_, k) => perForecast(totals, ({ levels }) => levels[k].loss));
}

function figuresOf(
  tau: readonly number[],
  totals: readonly Totals[],
  naive: readonly Totals[],
): Omit<BacktestedModel, 'model'> {
  const losses = levelLosses(totals);
  const loss = mean(losses);
  const baseline = mean(levelLosses(naive));
  const hasBand = tau.length > 1;
  return {
    forecasts: sum(totals.map(({ count }) => count)),
    loss,
    skill: baseline > 0 ? 1 - loss / baseline : null,
    wis: arePaired(tau) ? 2 * loss : null,
    crps: crpsOfLosses(losses, tau),
    coverage: hasBand ? perForecast(totals, ({ covered }) => covered) : null,
    width: hasBand ? perForecast(totals, ({ width }) => width) : null,
  };
}

/** For each origin that has forecasts at all the horizons, their mean loss. */
function lossesByOrigin(runs: readonly Run[], totals: readonly Totals[], origins: number): Float64Array {
  const losses = new Float64Array(origins);
  const counts = new Int32Array(origins);
  runs.forEach((run, k) => {
    for (let i = 0; i < run.origins.length; i++) {
      losses[run.origins[i]] += totals[k].losses[i] / runs.length;
      counts[run.origins[i]]++;
    }
  });
  return losses.filter((_, origin) => counts[origin] === runs.length);
}

/** The test of Diebold and Mariano for each pair of models, on the mean loss of each origin. */
function comparisonRows({ runs, schedule }: Trial, totals: ReadonlyMap<string, Totals[]>, warn: Warn): object[] {
  const entries = [...runs].map(([model, own]) => {
    return { model, losses: lossesByOrigin(own, totals.get(model) ?? [], schedule.origins) };
  });
  const longest = Math.max(...schedule.leads);
  return entries.flatMap(({ model, losses }, k) =>
    entries.slice(k + 1).flatMap((other) => {
      try {
        const { warnings, ...test } = dieboldMariano(losses, other.losses, longest);
        for (const { code, message } of warnings) warn(code, message);
        return { model, against: other.model, ...test };
      } catch (error) {
        if (!(error instanceof TaulineError)) throw error;
        const reason = losses.length > longest ? error.message : 'The origins are too few. Lower "initial".';
        warn('no-test', `No test of "${model}" against "${other.model}". ${reason}`);
        return [];
      }
    }),
  );
}

/** Forecasts of further ahead overlap, so their violations come in runs even if the model is right. */
function violationRows({ runs }: Trial): object[] {
  const oneStep = [...runs.values()].map(([run]) => run);
  return oneStep
    .filter(({ lead, y }) => lead === 1 && y.length >= FEWEST_FOR_VIOLATIONS)
    .flatMap(({ model, tau, y, quantiles }) =>
      outerLevels(tau).flatMap((k) => violationTests(y, quantiles[k], tau[k]).map((test) => ({ model, ...test }))),
    );
}

/** The band from the lowest level to the highest, made to cover by adaptive conformal inference. */
function conformalBand({ tau, lead, y, quantiles }: Run): AdaptiveIntervals {
  const window = Math.min(CONFORMAL_WINDOW, Math.ceil(CONFORMAL_SHARE * y.length));
  const level = promisedCoverage(tau) ?? NaN;
  return adaptiveConformal(y, quantiles[0], quantiles[tau.length - 1], { level, window, horizon: lead });
}

function conformalRow(run: Run): object {
  const { lower, upper, intervals, misses } = conformalBand(run);
  const widths = upper.map((end, i) => Math.max(0, end - lower[i]));
  const bounded = widths.filter(Number.isFinite);
  return {
    model: run.model,
    horizon: run.horizon,
    intervals,
    coverage: intervals > 0 ? 1 - misses / intervals : null,
    unbounded: intervals - bounded.length,
    width: bounded.length > 0 ? mean(bounded) : null,
  };
}

export interface TrialFigures {
  readonly statistics: BacktestedModel[];
  readonly horizons: (BacktestedModel & { horizon: number })[];
  readonly levels: { model: string; tau: number; loss: number; shareBelow: number; shareStrictlyBelow: number }[];
  readonly comparisons: object[];
  readonly violations: object[];
  readonly conformal: object[];
}

export function trialFigures(trial: Trial, conformal: boolean, warn: Warn): TrialFigures {
  const { tau } = trial.schedule;
  const totals = new Map([...trial.runs].map(([model, runs]) => [model, runs.map(totalsOf)]));
  const naive = totals.get(NAIVE) ?? [];
  const entries = [...totals];
  return {
    statistics: entries.map(([model, own]) => ({ model, ...figuresOf(tau, own, naive) })),
    horizons: entries.flatMap(([model, own]) =>
      own.map((one, k) => ({ model, horizon: k + 1, ...figuresOf(tau, [one], [naive[k]]) })),
    ),
    levels: entries.flatMap(([model, own]) =>
      levelLosses(own).map((loss, k) => ({
        model,
        tau: tau[k],
        loss,
        shareBelow: perForecast(own, ({ levels }) => levels[k].below),
        shareStrictlyBelow: perForecast(own, ({ levels }) => levels[k].strictlyBelow),
      })),
    ),
    comparisons: comparisonRows(trial, totals, warn),
    violations: violationRows(trial),
    conformal: conformal ? [...trial.runs.values()].flat().map(conformalRow) : [],
  };
}

/** Every forecast, with the last time that was known, its own time and its outcome. */
export function forecastTable({ series, schedule, times, runs }: Trial, conformal: boolean): Frame {
  const kind = series.timeline.unit === 'number' ? 'number' : 'date';
  const frameOf = (run: Run): Frame => {
    const { lower, upper } = conformal ? conformalBand(run) : { lower: undefined, upper: undefined };
    return Frame.from({
      model: { kind: 'factor', levels: [run.model], codes: new Int32Array(run.y.length) },
      origin: { kind, values: Float64Array.from(run.origins, (i) => times[schedule.first + i]) },
      time: { kind, values: run.times },
      horizon: run.y.map(() => run.horizon),
      actual: run.y,
      ...Object.fromEntries(run.quantiles.map((values, k) => [`q${run.tau[k]}`, values])),
      ...(lower && { lower, upper }),
    });
  };
  return Frame.concat([...runs.values()].flat().map(frameOf));
}
