// Rolling origins (Tashman 2000): every model forecasts the later part of a series from what was known before.
import { counted, Frame, oneOrMany, option, parseOptions, runOptions, splitRows, TaulineError } from '@tauline/core';
import { values } from '@tauline/core';
import type { Chart, FrameSource, OptionValues, RunContext, Runtime, Warning } from '@tauline/core';
import { flag, labelled, levelList, optional, refuseOptions, renumberRows, tablesOf } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import * as v from 'valibot';
import type { Contender } from '../contenders';
import type { Options } from '../refit';
import { promisedCoverage } from '../score';
import { candidateSeasons } from '../series/seasons';
import { readSeries, seriesOptions, type Series } from '../series/series';
import { describeTime } from '../series/timeline';
import { averageForecasts } from './averaging';
import { trialCharts } from './charts';
import { AVERAGE, entrantsOf, type Entrant } from './entrants';
import { forecastTable, NAIVE, trialFigures, type BacktestedModel, type TrialFigures } from './figures';
import type { Forecasts, Schedule } from './forecaster';
import { naiveForecasts, naiveSeason } from './naive';
import { makeTrial, type Trial } from './trial';

export const FORECAST_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95];
const INITIAL_SHARE = 2 / 3;

/** The options of the backtest itself. All the others go to the models. */
export const backtestSettings = {
  initial: optional(values.whole(2)).help('The steps that are known at the first origin. By default two thirds.'),
  refitEvery: optional(values.whole(1)).help(
    'The origins that one fit serves. By default 1, or more where that would take long.',
  ),
  naiveSeason: optional(values.whole(0)).help(
    'The season of the baseline: 1 repeats the last value, and 0 takes the quantiles of all. By default the best so far.',
  ),
  average: flag(false).help('Add a regression on the medians of all the models and of the baseline.'),
  conformal: flag(false).help("Add each model's outer band as adaptive conformal inference corrects it."),
  by: optional(oneOrMany(v.string())).help('The columns that tell several series apart.', 'column'),
  subset: optional(v.string()).help('A condition on the rows to use.'),
  ...runOptions,
};

/** The options that the backtest reads, and the models too. */
export const backtestCommon = {
  formula: option.formula,
  tau: levelList(FORECAST_LEVELS).help('The quantile levels. The lowest and the highest bound the band.'),
  ...seriesOptions,
};

type Settings = OptionValues<typeof backtestSettings & typeof backtestCommon>;

export interface Backtest {
  /** A row for each model, and for each series. */
  readonly statistics: readonly BacktestedModel[];
  /** The coverage that the levels promise; `null` with one level. */
  readonly level: number | null;
  /** `horizons`, `levels`, `choices`, and where they apply `comparisons`, `violations` and `conformal`. */
  readonly tables: Readonly<Record<string, Frame>>;
  /** `forecasts` has every forecast beside its outcome. It is made when it is read. */
  readonly rowTables: { readonly forecasts: Frame };
  readonly charts: Readonly<Record<string, Chart>>;
  readonly seed: number;
  readonly warnings: readonly Warning[];
}

interface Tested {
  readonly group?: string;
  readonly trial: Trial;
  readonly figures: TrialFigures;
  readonly choices: object[];
}

function scheduleOf({ y, response }: Series, settings: Settings): Schedule {
  const { tau, horizon, gap, refitEvery, window } = settings;
  const { initial = Math.min(Math.ceil(INITIAL_SHARE * y.length), y.length - horizon - gap) } = settings;
  if (initial < 2 || initial + horizon + gap > y.length) {
    const need = `A backtest needs ${counted(horizon + gap, 'step')} after its first origin`;
    const cure = settings.initial === undefined ? 'Lower "horizon".' : 'Lower "initial" or "horizon".';
    throw new TaulineError('too-few-rows', `${need}, but "${response}" has only ${y.length} in all. ${cure}`);
  }
  const leads = range(horizon).map((k) => gap + k + 1);
  return { tau, leads, first: initial - 1, origins: y.length - initial - gap, refitEvery, window };
}

function rethrowForBacktest(error: unknown): never {
  if (error instanceof TaulineError && error.code === 'too-few-rows')
    error.message += ' A backtest first learns from only its "initial" steps, so raising that may do.';
  throw error;
}

async function testSeries(
  data: Frame,
  entrants: readonly Entrant[],
  settings: Settings,
  context: RunContext,
): Promise<Tested> {
  const series = readSeries(data, settings, context);
  const { y } = series;
  const schedule = scheduleOf(series, settings);
  const forecasts = new Map<string, Forecasts>();
  const choices: { model: string; option: string; value: string }[] = [];
  const record = (model: string, chosen: object): unknown =>
    choices.push(...Object.entries(chosen).map(([name, value]) => ({ model, option: name, value: String(value) })));
  const training = { refitEvery: Infinity, trainedFrom: Infinity };
  for (const { label, forecaster, options } of entrants) {
    const formula = String(options.formula);
    const own = formula === settings.formula ? series : readSeries(data, { ...settings, formula }, context);
    if (own.response !== series.response)
      refuseOptions(
        `The formulas predict "${series.response}" and "${own.response}", whose losses cannot be compared.`,
      );
    const rolled = await forecaster.roll(own, options, schedule, context).catch(rethrowForBacktest);
    forecasts.set(label, rolled.forecasts);
    record(label, { ...rolled.choices, refitEvery: rolled.refitEvery });
    training.refitEvery = Math.min(training.refitEvery, rolled.refitEvery);
    training.trainedFrom = Math.min(training.trainedFrom, rolled.trainedFrom ?? 0);
  }
  const seasons = (): number[] =>
    candidateSeasons(series.timeline, y.subarray(0, schedule.first + 1), settings.seasons);
  const season = settings.naiveSeason ?? naiveSeason(y, seasons(), schedule);
  if (season > schedule.first) refuseOptions(`"naiveSeason" must be below the ${schedule.first + 1} initial steps.`);
  const naive = naiveForecasts(y, season, schedule, training);
  if (settings.average)
    forecasts.set(AVERAGE, await averageForecasts(y, [...forecasts.values(), naive], schedule, context));
  const trial = makeTrial(series, schedule, forecasts.set(NAIVE, naive), context.warn);
  const start = describeTime(series.timeline, trial.times[schedule.first]);
  record(NAIVE, { naiveSeason: season });
  record('all', { initial: `${schedule.first + 1}${series.time === undefined ? '' : ` (to ${start})`}` });
  return { trial, figures: trialFigures(trial, settings.conformal, context.warn), choices };
}

/** A series that fails is reported, and the others go on. */
async function testGroups(
  data: Frame,
  by: readonly string[],
  test: (rows: Frame, context: RunContext) => Promise<Tested>,
  context: RunContext,
): Promise<Tested[]> {
  const groups = splitRows(data, by);
  const others = data.select(data.names.filter((name) => !by.includes(name)));
  const ungrouped = groups.reduce((left, { rows }) => left - rows.length, data.rowCount);
  if (ungrouped > 0) context.warn('rows-dropped', `Left out ${counted(ungrouped, 'row')} with no value for "by".`);
  const tested: Tested[] = [];
  let failure: TaulineError | undefined;
  for (const [k, { label, rows }] of groups.entries()) {
    const warnings: Warning[] = [];
    try {
      const own = context.runtime.runContext(context.settings, warnings);
      tested.push({ ...(await test(others.take(rows), own)), group: label });
    } catch (error) {
      if (!(error instanceof TaulineError) || error.code === 'aborted') throw error;
      error.message = renumberRows(error.message, rows);
      failure ??= error;
      warnings.push({ code: 'group-failed', message: `No backtest. ${error.message}` });
    }
    for (const { code, message } of warnings) context.warn(code, `${label}: ${message}`);
    context.progress('series', k + 1, groups.length);
  }
  if (tested.length === 0) throw failure ?? new TaulineError('no-rows', 'No row has a value for "by".');
  return tested;
}

function gatherResults(tested: readonly Tested[], { tau, conformal, seed }: Settings): Omit<Backtest, 'warnings'> {
  const rowsOf = <Row extends object>(pick: (own: Tested) => readonly Row[]): Row[] =>
    tested.flatMap((own) => pick(own).map((row) => (own.group === undefined ? row : { group: own.group, ...row })));
  const names = ['comparisons', 'violations', 'horizons', 'levels', 'conformal'] as const;
  const lists = names.map((name) => [name, rowsOf<object>(({ figures }) => figures[name])]);
  const charts = tested.flatMap(({ group, trial, figures }) =>
    Object.entries(trialCharts(trial, figures)).map(([name, chart]) =>
      group === undefined ? [name, chart] : [`${name} (${group})`, { ...chart, title: `${chart.title} (${group})` }],
    ),
  );
  const tableOf = ({ group, trial }: Tested): Frame =>
    labelled(group === undefined ? {} : { group }, forecastTable(trial, conformal));
  let forecasts: Frame | undefined;
  return {
    statistics: rowsOf(({ figures }) => figures.statistics),
    level: promisedCoverage(tau),
    tables: tablesOf({ ...Object.fromEntries(lists), choices: rowsOf(({ choices }) => choices) }),
    rowTables: {
      get forecasts() {
        forecasts ??= Frame.concat(tested.map(tableOf));
        return forecasts;
      },
    },
    charts: Object.fromEntries(charts),
    seed,
  };
}

/**
 * Forecasts the later part of a series from each origin in turn, and scores the models beside a seasonal naive baseline.
 * The runtime needs the plugin `forecast`.
 * @param models `forecast`, `caviar`, or any quantile model, which then is the base of `forecast`
 * @param options those of the backtest, such as `initial` and `refitEvery`, and those of the models
 */
export async function backtest(
  { untyped: runtime }: { readonly untyped: Runtime },
  models: string | readonly Contender[],
  data: FrameSource,
  options: Options,
): Promise<Backtest> {
  const schemas = { ...backtestSettings, ...backtestCommon };
  const given = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
  const settings = parseOptions(schemas, Object.fromEntries(given.filter(([name]) => name in schemas)), 'a backtest');
  if (settings.conformal && settings.tau.length < 2)
    refuseOptions('"conformal" needs two levels in "tau", for a band.');
  const common = Object.fromEntries(given.filter(([name]) => !(name in backtestSettings)));
  const entrants = entrantsOf(runtime, typeof models === 'string' ? [models] : models, {
    ...common,
    tau: settings.tau,
  });
  const { seed, signal, onProgress, executor, by, subset } = settings;
  const warnings: Warning[] = [];
  const context = runtime.runContext({ seed, signal, onProgress, executor }, warnings);
  const whole = await Frame.collect(data);
  const rows = runtime.trainingRows(entrants[0].forecaster.name, whole, { subset }, context.warn).data;
  const test = (own: Frame, ownContext: RunContext): Promise<Tested> => testSeries(own, entrants, settings, ownContext);
  const tested = by ? await testGroups(rows, by, test, context) : [await test(rows, context)];
  return { ...gatherResults(tested, settings), warnings };
}
