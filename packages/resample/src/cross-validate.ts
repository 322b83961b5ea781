import {
  counted,
  defineTask,
  described,
  dropUnusedLevels,
  Frame,
  option,
  parseOptions,
  runOptions,
  TaulineError,
  values,
} from '@tauline/core';
import type { Fit, FitOptions, FrameInput, Model, OptionInput, Runtime, Simulation, Warning } from '@tauline/core';
import { gather, mean, standardDeviation } from '@tauline/numeric';
import * as v from 'valibot';
import { makeFolds, type Fold } from './folds';
import { attempt, completeRows, responseOf, withoutInference, type Options, type Recipe } from './refit';
import { pinballLoss } from './scores';

const validationOptions = {
  grid: described(
    v.optional(v.record(v.string(), v.pipe(v.array(v.unknown()), v.minLength(1))), {}),
    'The values to try for each option.',
  ),
  folds: described(v.optional(values.whole(2), 5), 'The number of folds.'),
  cluster: option.cluster,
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
  readonly folds: readonly Fold[];
}

/** The rows that have no factor level that is new to the fit, found by halving. */
function predictable(fit: Fit, data: Frame, rows: Int32Array): number[] {
  try {
    fit.predict(data.take(rows));
    return [...rows];
  } catch (error) {
    if (!(error instanceof TaulineError && error.code === 'unseen-level')) throw error;
    const half = rows.length >> 1;
    return half === 0
      ? []
      : [rows.subarray(0, half), rows.subarray(half)].flatMap((part) => predictable(fit, data, part));
  }
}

export const validationFold = defineTask({
  name: 'resample/fold',
  run(
    shared: Shared,
    input: { point: Options; fold: number },
    { runtime },
  ): Promise<{ loss: number; unscored: number } | Warning> {
    const data = Frame.from(shared.columns);
    const fold = shared.folds[input.fold];
    const options = { ...shared.options, ...input.point };
    return attempt(runtime, { model: shared.model, options }, data.take(fold.train), (fit) => {
      const rows = predictable(fit, data, fold.test);
      if (rows.length === 0) return { loss: NaN, unscored: fold.test.length };
      const held = data.take(rows);
      const { tau, quantiles } = fit.predict(held);
      const y = responseOf(runtime.context(), held, options);
      const weights = typeof options.weights === 'string' ? gather(data.numbers(options.weights), rows) : undefined;
      return {
        loss: mean(tau.map((level, k) => pinballLoss(y, quantiles[k], level, weights))),
        unscored: fold.test.length - rows.length,
      };
    });
  },
});

/** Scores any quantile model on held-out rows, at each point of a grid of options. The runtime needs the plugin `resample`. */
export async function crossValidate<M extends Model, S extends Simulation, Name extends M['name']>(
  runtime: Runtime<M, S>,
  model: Name,
  data: FrameInput,
  options: Partial<FitOptions<string extends M['name'] ? M : Extract<M, { name: Name }>>>,
  settings: OptionInput<typeof validationOptions> = {},
): Promise<CrossValidation> {
  const { grid, folds: count, cluster, time, ...run } = parseOptions(validationOptions, settings, 'cross-validation');
  if (!runtime.model(model).capabilities.includes('quantiles')) {
    throw new TaulineError('bad-option', `The model "${model}" predicts no quantiles, so it has no pinball loss.`);
  }
  const warnings: Warning[] = [];
  const context = runtime.runContext(run, warnings);
  const own = withoutInference(runtime.untyped, model, options as Options);
  const points = Object.entries(grid).reduce<Options[]>(
    (list, [name, tried]) => list.flatMap((point) => tried.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
  // All candidates are scored on the same rows.
  const rows = points.reduce(
    (kept, point) => completeRows(context, model, kept, { ...own, ...point }, [cluster, time]),
    Frame.from(data),
  );
  const plan = {
    folds: count,
    cluster: cluster ? dropUnusedLevels(rows.factor(cluster)) : undefined,
    time: time ? rows.numbers(time) : undefined,
  };
  const folds = makeFolds(rows.rowCount, plan, context.random());
  const inputs = points.flatMap((point) => folds.map((_, fold) => ({ point, fold })));
  const results = await context.map(
    validationFold,
    { model, columns: rows.toColumns(), options: own, folds },
    inputs,
    'cross-validation',
  );

  const candidates = points.map((point, k): Candidate => {
    const scores = results.slice(k * count, (k + 1) * count);
    const failure = scores.find((score) => 'code' in score);
    if (failure) context.warn('candidate-failed', `No score for ${JSON.stringify(point)}: ${failure.message}`);
    const scored = scores.filter((score) => 'loss' in score);
    const unscored = scored.reduce((sum, score) => sum + score.unscored, 0);
    if (unscored > 0)
      context.warn(
        'unscored-rows',
        `Left out of the scores: ${counted(unscored, 'row')} with a factor level that its training rows lack.`,
      );
    const losses = scored.map(({ loss }) => loss).filter(Number.isFinite);
    if (failure || losses.length < 2) return { options: point, loss: null, stdError: null };
    return { options: point, loss: mean(losses), stdError: standardDeviation(losses) / Math.sqrt(losses.length) };
  });
  const best = candidates.reduce((held, next) => ((next.loss ?? Infinity) < (held.loss ?? Infinity) ? next : held));
  if (best.loss === null) {
    const { code, message } = results.find((result) => 'code' in result) ?? {
      code: 'unseen-level',
      message: 'No held-out row could be predicted.',
    };
    throw new TaulineError(code, message);
  }
  const fit = await runtime.untyped.fit(model, rows, { ...context.settings, ...options, ...best.options });
  return { candidates, best, fit, seed: run.seed, warnings };
}
