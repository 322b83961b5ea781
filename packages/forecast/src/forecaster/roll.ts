// Rolls the forecaster through a series. A fit is the same roll, with one origin at the end.
import { defineTask, type RunContext, type Warning } from '@tauline/core';
import { countUpTo, gather } from '@tauline/numeric';
import { joined, sequence } from '@tauline/numeric/internal';
import { noForecasts, type Schedule, type Series } from '@tauline/resample/internal';
import { checkBase, isPlainLinear, learnerOf, type BaseFit, type BaseSettings } from './base';
import { sortAndLimit, readResiduals, Tracker, type RawForecasts, type Residuals } from './calibration';
import { makePlan } from './make-plan';
import type { ForecastOptions } from './options';
import type { Plan } from './plan';
import { DEPARTURE, leadRows } from './rows';
import { sourcesOf, undoScale } from './sources';

/** A run of origins that share a plan. The base model is fitted at the first, and then after every so many. */
interface Stage {
  readonly plan: Plan;
  readonly first: number;
  readonly origins: number;
  readonly refitEvery: number;
}

/** One lead as it stands after the last origin. */
export interface LeadState {
  readonly fit: BaseFit;
  readonly rows: number;
  readonly residuals?: Residuals;
  readonly offsets: readonly number[];
}

interface Shared {
  readonly series: Series;
  readonly stages: readonly Stage[];
  readonly settings: BaseSettings & Pick<ForecastOptions, 'calibrate' | 'window'> & { readonly keepsFits: boolean };
}

interface StageResult extends RawForecasts {
  readonly fit?: BaseFit;
  readonly rows: number;
  readonly trainedFrom: number;
  readonly warnings: readonly Warning[];
}

/** The offsets first learn from forecasts of this last share of the known series, made by a fit to the rest. */
const WARM_UP_SHARE = 0.2;
const FEWEST_FOR_WARM_UP = 150;
/** A plan is made anew when the series has grown by this share. */
const PLAN_GROWTH = 0.1;
/** A task holds no more refits than this, so that progress shows and cancellation is prompt. */
const MOST_REFITS = 250;
/** About what one row, level and lead costs in a fit, in seconds. */
const SECONDS_FOR_ROW = { linear: 1e-6, other: 3e-5 };

export const stageTask = defineTask({
  name: 'forecast/stage',
  async run(
    { series, stages, settings }: Shared,
    input: { stage: number; lead: number },
    { runtime },
  ): Promise<StageResult> {
    const { plan, first, origins, refitEvery } = stages[input.stage];
    const { lead } = input;
    const { tau, calibrate, window = Infinity, keepsFits } = settings;
    const length = first + origins + lead;
    const table = leadRows(sourcesOf(series, plan, length), lead, sequence(length));
    const { frame, usable, ready, anchors } = table;
    const warnings: Warning[] = [];
    const learn = learnerOf(runtime, table, settings, runtime.context(warnings).warn);
    const result = { quantiles: noForecasts(tau.length, origins), warnings, rows: 0 };
    let residuals: Residuals | undefined;
    let fit: BaseFit | undefined;
    for (let origin = first; origin < first + origins; origin += refitEvery) {
      const known = countUpTo(usable, origin);
      const start = Math.max(0, known - window);
      const rows = usable.subarray(start, known);
      const { predict, save } = await learn({ start, end: known });
      if (origin === first && calibrate !== 'none') {
        const size = { lead, columns: frame.names.length - 1 };
        residuals = readResiduals(gather(frame.numbers(DEPARTURE), rows), predict(rows), tau, size);
      }
      const targets = ready.subarray(
        countUpTo(ready, origin + lead - 1),
        countUpTo(ready, origin + refitEvery + lead - 1),
      );
      predict(targets).forEach((values, k) => {
        targets.forEach((slot, i) => (result.quantiles[k][slot - lead - first] = anchors[slot] + values[i]));
      });
      result.rows = rows.length;
      if (keepsFits && input.stage === stages.length - 1) fit = save();
    }
    return { ...result, trainedFrom: usable[0], residuals, fit };
  },
});

/** The stage before the first origin, if the series is long enough to spare the rows. */
function warmUp(series: Series, plan: Plan, { first, leads }: Schedule): Stage[] {
  const longest = leads[leads.length - 1];
  const { usable } = leadRows(sourcesOf(series, plan, first + 1), longest, sequence(first + 1));
  const start = usable[Math.floor((1 - WARM_UP_SHARE) * usable.length)];
  const origins = first - start;
  return usable.length >= FEWEST_FOR_WARM_UP && origins > longest
    ? [{ plan, first: start, origins, refitEvery: origins }]
    : [];
}

async function planStages(
  series: Series,
  options: ForecastOptions,
  { first, origins, refitEvery = 1 }: Schedule,
  context: RunContext,
): Promise<Stage[]> {
  const stages: Stage[] = [];
  for (let origin = first; origin < first + origins;) {
    await context.checkpoint();
    // Only the first plan warns, since the later ones would repeat it with other figures.
    const plan = makePlan(series, origin + 1, options, origin === first ? context : context.runtime.context());
    const refits = Math.min(MOST_REFITS, Math.ceil((PLAN_GROWTH * (origin + 1)) / refitEvery));
    const count = Math.min(refits * refitEvery, first + origins - origin);
    stages.push({ plan, first: origin, origins: count, refitEvery });
    origin += count;
  }
  return stages;
}

/** About how long one fit of all the leads takes. */
export function secondsForFit(rows: number, options: ForecastOptions): number {
  const rate = isPlainLinear(options) ? SECONDS_FOR_ROW.linear * options.tau.length : SECONDS_FOR_ROW.other;
  return rate * Math.min(rows, options.window ?? Infinity) * options.horizon;
}

export interface Roll {
  /** The plan at the first origin. */
  readonly plan: Plan;
  readonly trainedFrom: number;
  readonly forecasts: Float64Array[][];
  /** With `keepsFits`. */
  readonly leads: LeadState[];
}

export async function roll(
  series: Series,
  options: ForecastOptions,
  schedule: Schedule & { readonly keepsFits: boolean },
  context: RunContext,
): Promise<Roll> {
  const { tau, base, baseOptions, calibrate, window } = options;
  const { leads, keepsFits, origins, refitEvery = 1 } = schedule;
  checkBase(context.runtime, options);
  const seconds = (1 + Math.ceil(origins / refitEvery)) * secondsForFit(schedule.first + origins / 2, options);
  context.expectSeconds(seconds, `A shorter "window"${keepsFits ? '' : ' or a larger "refitEvery"'} is quicker.`);
  const planned = await planStages(series, options, schedule, context);
  const early = calibrate === 'none' ? [] : warmUp(series, planned[0].plan, schedule);
  const stages = [...early, ...planned];
  const settings = { tau, base, baseOptions, calibrate, window, keepsFits, seed: context.settings.seed };
  const inputs = leads.flatMap((lead) => stages.map((_, stage) => ({ stage, lead })));
  const results = await context.map(stageTask, { series, stages, settings }, inputs, 'horizons');
  // The base model may warn at every fit, so only the first warning of each kind is passed on.
  const warnings = new Map(results.toReversed().flatMap((result) => result.warnings.map((each) => [each.code, each])));
  for (const { code, message } of warnings.values()) context.warn(code, `The base model: ${message}`);

  const start = stages[0].first;
  const undo = stages.map(({ plan }) => undoScale(series, plan));
  const rolled: Roll = { plan: planned[0].plan, trainedFrom: results[0].trainedFrom, forecasts: [], leads: [] };
  for (const [horizon, lead] of leads.entries()) {
    await context.checkpoint();
    const own = results.slice(horizon * stages.length, (horizon + 1) * stages.length);
    const tracker = new Tracker(tau, lead, gather(series.y, sequence(schedule.first + origins - start, start + lead)));
    own.forEach((result, stage) => tracker.issue(result, undo[stage]));
    const finished = planned.map(({ plan, first, origins: count }) => {
      const issued = tracker.issued.map((values) => values.subarray(first - start, first - start + count));
      return sortAndLimit(issued, plan);
    });
    rolled.forecasts.push(tau.map((_, k) => joined(finished.map((quantiles) => quantiles[k]))));
    const { fit, rows, residuals } = own[own.length - 1];
    if (fit) rolled.leads.push({ fit, rows, residuals, offsets: tracker.offsets });
  }
  return rolled;
}
