import { counted, described, formerName, Frame, option, parseOptions } from '@tauline/core';
import { runOptions, TaulineError, values } from '@tauline/core';
import type { Fit, FitOptions, FrameSource, Model, OptionInput, RunContext, Runtime } from '@tauline/core';
import type { Simulation, Warning } from '@tauline/core';
import { lessonsOf, responseScale } from '@tauline/core/internal';
import { gather, mean, sum } from '@tauline/numeric';
import * as v from 'valibot';
import { chooseCandidate, defineTuning, runFolds, summariseFolds, type FoldLosses } from './drivers/tuning';
import { makeFolds } from './folds';
import { foldTime, foldUnits, haveDifferentScales, predictable, widest } from './held-out';
import { completeRows, responseOf, withoutCovariateTime, withoutInference, type Options, type Recipe } from './refit';
import { pinballLoss } from './scores';
import { storeLags } from './stored-lags';

const tuningGrid = described(
  v.optional(v.record(v.string(), v.pipe(v.array(v.unknown()), v.minLength(1))), {}),
  'The values to try for each option.',
);

const validationOptions = {
  tuningGrid,
  grid: formerName('tuningGrid', tuningGrid),
  folds: described(v.optional(values.whole(2), 5), 'The number of folds.'),
  cluster: described(option.cluster, "The column whose clusters stay whole; by default the model's own.", 'column'),
  time: described(
    v.optional(v.string()),
    'The column that orders the rows, so that each fold is predicted from its past.',
    'column',
  ),
  ...runOptions,
};

export interface Candidate {
  /** Its point of the grid. */
  readonly options: Options;
  /** The held-out pinball loss, averaged over levels and folds; `null` if a fold had no fit. */
  readonly loss: number | null;
  readonly stdError: number | null;
}

export interface CrossValidation {
  readonly candidates: readonly Candidate[];
  readonly best: Candidate;
  /** The best candidate, fitted to all the rows. */
  readonly fit: Fit;
  readonly seed: number;
  readonly warnings: readonly Warning[];
}

interface Shared extends Recipe {
  /** Whether the candidates transform the response differently, and so are scored on its own scale. */
  readonly onResponseScale: boolean;
}

/** Gives the fold's loss, then the number of its rows that could not be scored. */
export const validationFold = defineTuning({
  name: 'resample/fold',
  async score(shared: Shared, fold, point: Options, { runtime }): Promise<FoldLosses> {
    const data = Frame.from(shared.columns);
    const options = { ...shared.options, ...point };
    const fit = await runtime.fit(shared.model, data.take(fold.train), options);
    const rows = predictable(fit, data, fold.test);
    if (rows.length === 0) return [NaN, fold.test.length];
    const held = data.take(rows);
    const { tau, quantiles } = fit.predict(held);
    const undo = shared.onResponseScale ? responseScale(fit).undo : undefined;
    const rescaled = (each: Float64Array): Float64Array => (undo ? each.map((value) => undo(value)[0]) : each);
    const y = rescaled(responseOf(runtime.taught(lessonsOf(fit)).context(), held, options));
    const weights = typeof options.weights === 'string' ? gather(data.numbers(options.weights), rows) : undefined;
    const losses = tau.map((level, k) => pinballLoss(y, rescaled(quantiles[k]), level, weights));
    return [mean(losses), fold.test.length - rows.length];
  },
});

/** Every combination of the values to try. */
function pointsOf(grid: Readonly<Record<string, readonly unknown[]>>): Options[] {
  return Object.entries(grid).reduce<Options[]>(
    (list, [name, tried]) => list.flatMap((point) => tried.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
}

function toCandidate(options: Options, byFold: readonly FoldLosses[] | undefined, { warn }: RunContext): Candidate {
  const unscored = sum((byFold ?? []).map((fold) => fold[1]));
  if (unscored > 0)
    warn(
      'unscored-rows',
      `Left out of the scores: ${counted(unscored, 'row')} with a factor level that its training rows lack.`,
    );
  const scored = (byFold ?? []).filter((fold) => Number.isFinite(fold[0]));
  return scored.length < 2 ? { options, loss: null, stdError: null } : { options, ...summariseFolds(scored)[0] };
}

/** Scores any quantile model on held-out rows, at each point of a grid of options. The runtime needs the plugin `resample`. */
export async function crossValidate<M extends Model, S extends Simulation, Name extends M['name']>(
  runtime: Runtime<M, S>,
  model: Name,
  data: FrameSource,
  options: Partial<FitOptions<string extends M['name'] ? M : Extract<M, { name: Name }>>>,
  settings: OptionInput<typeof validationOptions> = {},
): Promise<CrossValidation> {
  const parsed = parseOptions(validationOptions, settings, 'cross-validation');
  const { tuningGrid, grid, folds: count, cluster, time, ...run } = parsed;
  if (!runtime.model(model).capabilities.includes('quantiles')) {
    throw new TaulineError('bad-option', `The model "${model}" predicts no quantiles, so it has no pinball loss.`);
  }
  const warnings: Warning[] = [];
  const context = runtime.runContext(run, warnings);
  const whole = await Frame.collect(data);
  const training = runtime.trainingRows(model, whole, options as Options, context.warn);
  const { subset, ...own } = withoutInference(runtime.untyped, model, options as Options);
  const points = pointsOf(tuningGrid);
  const recipes = points.map((point) => ({ ...own, ...point }));
  for (const name of ['tau', 'weights'].filter((each) => tuningGrid[each]?.length > 1))
    context.warn('incomparable-losses', `Each value of "${name}" has a loss of its own, so the least is not the best.`);
  const ordering = withoutCovariateTime(runtime.untyped, model, recipes[0]);
  const stored = storeLags(context, training.data, recipes, foldTime(training.data, ordering, parsed));
  // All candidates are scored on the same rows.
  const rows = stored.recipes.reduce(
    (kept, recipe) => completeRows(context, model, kept, recipe, [cluster, time]),
    stored.data,
  );
  const plan = { folds: count, ...foldUnits(rows, { ...ordering, formula: own.formula ?? widest(recipes) }, parsed) };
  const folds = makeFolds(rows.rowCount, plan, context.random());
  const shared = { model, columns: rows.toColumns(), options: own, onResponseScale: haveDifferentScales(recipes) };
  const hasLags = stored.data !== training.data;
  const paths = hasLags ? points.map((point, k) => ({ ...point, formula: stored.recipes[k].formula })) : points;
  const losses = await runFolds(context, validationFold, shared, { folds, paths, label: JSON.stringify });

  const candidates = points.map((point, k) => toCandidate(point, losses[k], context));
  const best = candidates[chooseCandidate(candidates.map(({ loss }) => ({ loss: loss ?? NaN })))];
  if (!best) throw new TaulineError('unseen-level', 'No held-out row could be predicted.');
  const final = { ...context.settings, ...options, ...best.options };
  // A survey's errors need the rows outside the subset too, and a lag needs the incomplete rows.
  const fitted = await (hasLags || rows.rowCount === training.data.rowCount
    ? runtime.untyped.fit(model, whole, final)
    : training.runtime.fit(model, rows, { ...final, subset: undefined }));
  const fit = subset === undefined ? fitted : fitted.with({ options: { ...fitted.options, subset } });
  return { candidates, best, fit, seed: run.seed, warnings };
}
