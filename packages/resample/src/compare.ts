// Several models on the same folds, scored on the same rows.
import { counted, Frame, option, parseOptions, runOptions, TaulineError, values } from '@tauline/core';
import type { Chart, Column, Fit, FrameSource, OptionInput, RunContext, Runtime, Warning } from '@tauline/core';
import { flag, optional, refuseOptions } from '@tauline/core/internal';
import { gather, mean, range, standardDeviation } from '@tauline/numeric';
import { joined, sequence } from '@tauline/numeric/internal';
import { calibrationChart, comparisonChart } from './comparison-charts';
import { readContenders, requireTaken, type Entry, type Contender } from './contenders';
import { defineTuning, runFolds, type FoldLosses } from './drivers/tuning';
import { makeFolds, type Fold } from './folds';
import { foldTime, foldUnits, haveDifferentScales, widest } from './held-out';
import { completeRows, ownCluster, withoutCovariateTime, withoutInference, type Options } from './refit';
import { figuresOf, isPredicted, levelFigures, outcomesOf, promisedCoverage } from './score';
import { scoreOptions, takeOutcomes, type Figures, type Outcomes } from './score';
import { storeLags } from './stored-lags';

const USUAL_LEVELS = [0.05, 0.5, 0.95];
/** The options that decide the rows, the folds or the loss, and so cannot differ between models. */
const COMMON = ['tau', 'weights', 'subset'];
/** The options that the comparison uses itself, whether or not a model takes them. */
const FOLD_OPTIONS = ['cluster', 'time'];

export const compareSettings = {
  folds: optional(values.whole(2), 5).help('The number of folds.'),
  scale: scoreOptions.scale,
  fitBest: flag(false).help('Fit the best model to all the rows.'),
  ...runOptions,
};

export type ComparedModel = Figures & {
  /** Its label. */
  readonly model: string;
  /** How far its loss lies above the best model's. */
  readonly excess: number;
  /** The standard error of that, from the differences in each fold. It is `null` for the best model. */
  readonly stdError: number | null;
  /** The mean time of a fit to one fold. */
  readonly seconds: number;
};

export interface Comparison {
  /** A row for each model that could be fitted to every fold, in order of loss. */
  readonly statistics: readonly ComparedModel[];
  /** The label of the model with the least loss. */
  readonly best: string;
  /** With `fitBest`, that model fitted to all the rows. */
  readonly fit?: Fit;
  /** The coverage that the levels promise; `null` with one level. */
  readonly level: number | null;
  /** `levels` has each model's loss at each level, and the share of the responses at or below its quantile. */
  readonly tables: { readonly levels: Frame };
  readonly charts: { readonly comparison: Chart; readonly calibration: Chart };
  /** The rows that were scored, and the others. */
  readonly rowsUsed: number;
  readonly rowsDropped: number;
  readonly seed: number;
  readonly warnings: readonly Warning[];
}

interface Shared {
  readonly columns: Map<string, Column>;
  readonly tau: readonly number[];
  readonly scale: string;
  readonly seed: number;
}

/** A model may take `cluster` or `time` only for one kind of inference. If it refuses one, it is fitted without. */
async function fitModel(runtime: Runtime, model: string, data: Frame, options: Options): Promise<Fit> {
  try {
    return await runtime.fit(model, data, options);
  } catch (error) {
    const isRefused = (name: string): boolean =>
      error instanceof TaulineError && error.message.startsWith(`The option "${name}" needs`);
    const refused = FOLD_OPTIONS.find((name) => options[name] !== undefined && isRefused(name));
    if (refused === undefined) throw error;
    return fitModel(runtime, model, data, { ...options, [refused]: undefined });
  }
}

/** Gives the seconds of the fit, then the held-out responses, and then their quantiles at each level. */
export const comparisonFold = defineTuning({
  name: 'resample/compare',
  async score(
    { columns, tau, scale, seed }: Shared,
    fold,
    { model, options }: Entry,
    { runtime },
  ): Promise<FoldLosses> {
    const data = Frame.from(columns);
    const training = data.take(fold.train);
    const settings = { seed, ...withoutInference(runtime, model, options) };
    const began = performance.now();
    const fit = await fitModel(runtime, model, training, settings);
    const seconds = (performance.now() - began) / 1000;
    const { y, quantiles, ...found } = outcomesOf(
      fit,
      data.take(fold.test),
      { scale, tau: 'tau' in options ? undefined : tau },
      [],
    );
    if (found.tau.join() !== tau.join())
      throw new TaulineError(
        'bad-option',
        `It predicts at the levels ${found.tau.join(', ')}, and not at those of "tau".`,
      );
    return joined([[seconds], y, ...quantiles]);
  },
});

/** Each model with those of the common options that it takes, under its own. */
function entriesOf(runtime: Runtime, contenders: readonly Contender[], common: Options): Entry[] {
  const known = new Set(FOLD_OPTIONS);
  const entries = readContenders(contenders, COMMON, 'compare').map(({ model, label, options: own }): Entry => {
    const { capabilities } = runtime.model(model);
    const takes = runtime.describe('model', model).flatMap(({ name, aliases = [] }) => [name, ...aliases]);
    const canPredict = capabilities.includes(takes.includes('tau') ? 'quantiles' : 'any-level');
    if (!canPredict)
      refuseOptions(`The model "${model}" predicts no quantiles at given levels, so it cannot be compared.`);
    if (common.weights !== undefined && !takes.includes('weights'))
      refuseOptions(`The model "${model}" takes no "weights".`);
    for (const name of takes) known.add(name);
    const shared = Object.entries(common).filter(([name]) => takes.includes(name));
    return { model, label, options: { ...Object.fromEntries(shared), ...own } };
  });
  requireTaken(Object.keys(common), known.add('tau'));
  return entries;
}

/** A model's results on the folds, as one set of outcomes with the folds' rows one after another. */
function pooled(results: readonly FoldLosses[], tau: readonly number[], weights: Float64Array | undefined): Outcomes {
  const part = (k: number): Float64Array =>
    joined(
      results.map((result) => {
        const rows = (result.length - 1) / (tau.length + 1);
        return (result as Float64Array).subarray(1 + k * rows, 1 + (k + 1) * rows);
      }),
    );
  return { tau, y: part(0), quantiles: tau.map((_, k) => part(k + 1)), weights };
}

/** For each fold that has any, the pooled rows that every model predicted. */
function commonRows(outcomes: readonly Outcomes[], folds: readonly Fold[], { warn }: RunContext): Int32Array[] {
  let first = 0;
  let lost = 0;
  const byFold = folds.map(({ test }) => {
    const rows = sequence(test.length, first).filter((row) => outcomes.every((own) => isPredicted(own, row)));
    first += test.length;
    lost += test.length - rows.length;
    return rows;
  });
  if (lost === first) throw new TaulineError('no-rows', 'No held-out row could be predicted by all the models.');
  const cause = 'that one of them could not predict, as for a factor level that its training rows lack';
  if (lost > 0) warn('unscored-rows', `Left out of all the models' scores: ${counted(lost, 'row')} ${cause}.`);
  return byFold.filter((rows) => rows.length > 0);
}

interface Scored {
  readonly entry: Entry;
  readonly figures: Figures;
  readonly levels: ReturnType<typeof levelFigures>;
  readonly foldLosses: readonly number[];
  readonly seconds: number;
}

function rowOf({ entry, figures, foldLosses, seconds }: Scored, best: Scored): ComparedModel {
  const { loss, ...band } = figures;
  const differences = foldLosses.map((own, fold) => own - best.foldLosses[fold]);
  const hasError = entry !== best.entry && differences.length > 1;
  const stdError = hasError ? standardDeviation(differences) / Math.sqrt(differences.length) : null;
  return { model: entry.label, loss, excess: loss - best.figures.loss, stdError, ...band, seconds };
}

/** The rows that every model can use, and their folds. */
function planFolds(
  data: Frame,
  entries: readonly Entry[],
  common: Options,
  count: number,
  context: RunContext,
): [Frame, Fold[]] {
  const columns = { cluster: common.cluster, time: common.time };
  const { cluster, time } = parseOptions({ cluster: option.cluster, time: option.cluster }, columns, 'compare');
  const rows = entries.reduce(
    (kept, { model, options }) => completeRows(context, model, kept, options, [cluster, time]),
    data,
  );
  const recipes = entries.map(({ model, options }) => withoutCovariateTime(context.runtime, model, options));
  const grouped = recipes.find((options) => ownCluster(rows, options) !== undefined || options.time !== undefined);
  const units = foldUnits(rows, grouped ?? { formula: widest(recipes) }, { cluster, time });
  return [rows, makeFolds(rows.rowCount, { folds: count, ...units }, context.random())];
}

/**
 * Fits several quantile models to the same folds, and scores them on the same held-out rows. The runtime needs the
 * plugin `resample`.
 * @param options each goes to the models that take it. `tau` is 0.05, 0.5 and 0.95 unless given, and the folds follow
 * `cluster` or `time`.
 */
export async function compare(
  { untyped: runtime }: { readonly untyped: Runtime },
  models: readonly Contender[],
  data: FrameSource,
  options: Options,
  settings: OptionInput<typeof compareSettings> = {},
): Promise<Comparison> {
  const runSettings = Object.entries(options).filter(([name]) => name in runOptions);
  const {
    folds: count,
    scale,
    fitBest,
    ...run
  } = parseOptions(compareSettings, { ...Object.fromEntries(runSettings), ...settings }, 'compare');
  const { tau } = parseOptions({ tau: option.tau }, { tau: options.tau ?? USUAL_LEVELS }, 'compare');
  const given = Object.entries(options).filter(([name, value]) => !(name in runOptions) && value !== undefined);
  const { subset, ...common }: Options = { ...Object.fromEntries(given), tau };
  const entries = entriesOf(runtime, models, common);
  const warnings: Warning[] = [];
  const context = runtime.runContext(run, warnings);
  const whole = await Frame.collect(data);
  const chosen = runtime.trainingRows(entries[0].model, whole, { ...entries[0].options, subset }, context.warn).data;
  const recipes = entries.map((entry) => entry.options);
  const time = foldTime(chosen, withoutCovariateTime(runtime, entries[0].model, recipes[0]), common);
  const stored = storeLags(context, chosen, recipes, time);
  const paths = entries.map((entry, k) => ({ ...entry, options: stored.recipes[k] }));
  const [rows, folds] = planFolds(stored.data, paths, common, count, context);
  const isRescaled = haveDifferentScales(recipes);
  const shared = { columns: rows.toColumns(), tau, scale: isRescaled ? 'response' : scale, seed: run.seed };
  const results = await runFolds(context, comparisonFold, shared, {
    folds,
    paths,
    label: ({ label }) => `"${label}"`,
  });

  const fitted = range(entries.length).filter((k) => results[k]);
  const heldOut = joined(folds.map(({ test }) => test));
  const weights = typeof common.weights === 'string' ? gather(rows.numbers(common.weights), heldOut) : undefined;
  const outcomes = fitted.map((k) => pooled(results[k] ?? [], tau, weights));
  const byFold = commonRows(outcomes, folds, context);
  const all = new Int32Array(joined(byFold));
  const scored = fitted.map((k, position): Scored => {
    const own = takeOutcomes(outcomes[position], all);
    const foldLosses = byFold.map((fold) => figuresOf(takeOutcomes(outcomes[position], fold)).loss);
    const seconds = mean((results[k] ?? []).map((result) => result[0]));
    return { entry: entries[k], figures: figuresOf(own), levels: levelFigures(own), foldLosses, seconds };
  });
  const [best] = scored.sort((a, b) => a.figures.loss - b.figures.loss);
  const statistics = scored.map((each) => rowOf(each, best));
  const level = promisedCoverage(tau);
  const levels = scored.flatMap(({ entry, levels: own }) => own.map((row) => ({ model: entry.label, ...row })));
  const calibration = calibrationChart(new Map(scored.map((each) => [each.entry.label, each.levels])));
  return {
    statistics,
    best: best.entry.label,
    fit: fitBest
      ? await fitModel(runtime, best.entry.model, whole, { ...run, subset, ...best.entry.options })
      : undefined,
    level,
    tables: { levels: Frame.from(levels) },
    charts: { comparison: comparisonChart(statistics, level), calibration },
    rowsUsed: all.length,
    rowsDropped: chosen.rowCount - all.length,
    seed: run.seed,
    warnings,
  };
}
