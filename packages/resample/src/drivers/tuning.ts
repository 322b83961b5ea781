// The one cross-validation loop. A model scores its candidates on one fold; the executor, progress, failures, the
// summary over the folds and the choice are here.
import { defineTask, TaulineError, type Failure, type RunContext, type Task, type TaskContext } from '@tauline/core';
import { mean, median, range, standardDeviation } from '@tauline/numeric';
import type { Fold } from '../folds';

/** The held-out loss of each candidate on one fold. A path may stop early; NaN marks a candidate that has no fit. */
export type FoldLosses = ArrayLike<number>;

/** One run of a model: a fold, and a path of candidates that are fitted one from another. */
interface Run<Path> {
  readonly fold: Fold;
  readonly path: Path;
}

export type TuningTask<Shared, Path> = Task<Shared, Run<Path>, FoldLosses | Failure>;

/** A candidate's loss over the folds. It is NaN if some fold has none for it. */
export interface Score {
  readonly loss: number;
  /** NaN with one fold. */
  readonly stdError: number;
}

export interface FoldSummary {
  /** The weight of each fold in the mean; equal by default. */
  readonly shares?: ArrayLike<number>;
  readonly summary?: 'mean' | 'median';
}

/** Makes the task to list in the plugin, and to pass to `scoreCandidates`. A `TaulineError` fails the path. */
export function defineTuning<Shared, Path = null>(definition: {
  readonly name: string;
  score(shared: Shared, fold: Fold, path: Path, context: TaskContext): FoldLosses | Promise<FoldLosses>;
}): TuningTask<Shared, Path> {
  return defineTask({
    name: definition.name,
    async run(shared: Shared, { fold, path }: Run<Path>, context): Promise<FoldLosses | Failure> {
      try {
        return await definition.score(shared, fold, path, context);
      } catch (error) {
        if (error instanceof TaulineError && error.code !== 'aborted')
          return { code: error.code, message: error.message };
        throw error;
      }
    },
  });
}

/** The score of each candidate that every fold reached, from `losses[fold][candidate]`. */
export function summariseFolds(losses: readonly FoldLosses[], { shares, summary }: FoldSummary = {}): Score[] {
  const count = Math.min(...losses.map(({ length }) => length));
  return range(count).map((candidate) => {
    const own = losses.map((fold) => fold[candidate]);
    if (own.some(Number.isNaN)) return { loss: NaN, stdError: NaN };
    const loss = summary === 'median' ? median(own) : mean(own, shares);
    return { loss, stdError: standardDeviation(own) / Math.sqrt(own.length) };
  });
}

export interface TuningPlan<Path> extends FoldSummary {
  readonly folds: readonly Fold[];
  /** Each is run on every fold. A model with one path gives `[null]`. */
  readonly paths: readonly Path[];
  /** Names a path in the warning that it failed. */
  readonly label?: (path: Path) => string;
  /** Run on this thread, as when `shared` holds a function. */
  readonly inline?: boolean;
  /** The scores use no random numbers, so they take none of the fit's streams, and later draws do not depend on them. */
  readonly deterministic?: boolean;
}

/** The same settings and progress, with streams of its own. */
function withOwnStreams({ runtime, settings, progress }: RunContext): RunContext {
  return runtime.runContext({ ...settings, onProgress: ({ stage, done, total }) => progress(stage, done, total) });
}

/** The losses of each path on each fold. A path that fails on a fold has none, with a warning; if all fail, that is the error. */
export async function runFolds<Shared, Path>(
  context: RunContext,
  task: TuningTask<Shared, Path>,
  shared: Shared,
  { folds, paths, label = () => 'a candidate', inline, deterministic }: TuningPlan<Path>,
): Promise<(FoldLosses[] | undefined)[]> {
  const runs = paths.flatMap((path) => folds.map((fold) => ({ fold, path })));
  const runner = deterministic ? withOwnStreams(context) : context;
  const results = inline ? [] : await runner.map(task, shared, runs, 'cross-validation');
  for (const run of runs.slice(results.length)) {
    await context.checkpoint();
    const { runtime, checkpoint } = context;
    results.push(await task.run(shared, run, { runtime, index: results.length, random: runner.random(), checkpoint }));
    context.progress('cross-validation', results.length, runs.length);
  }
  const byPath = paths.map((_, k) => results.slice(k * folds.length, (k + 1) * folds.length));
  const failures = byPath.map((own) => own.find((result): result is Failure => 'code' in result));
  if (failures[0] && failures.every(Boolean)) throw new TaulineError(failures[0].code, failures[0].message);
  return failures.map((failure, k) => {
    if (failure) context.warn('candidate-failed', `No score for ${label(paths[k])}: ${failure.message}`);
    return failure ? undefined : (byPath[k] as FoldLosses[]);
  });
}

/** For each path, the scores of its candidates; none if it failed. */
export async function scoreCandidates<Shared, Path>(
  context: RunContext,
  task: TuningTask<Shared, Path>,
  shared: Shared,
  plan: TuningPlan<Path>,
): Promise<Score[][]> {
  const losses = await runFolds(context, task, shared, plan);
  return losses.map((own) => (own ? summariseFolds(own, plan) : []));
}

export interface ChoiceRule {
  /** Take the first candidate within one standard error of the best. */
  readonly oneError?: boolean;
  /** The share by which a later candidate must be better to win. */
  readonly margin?: number;
}

/** The position of the best of some candidates that run from the simplest up, or −1 if none has a score. */
export function chooseCandidate(
  scores: readonly (Pick<Score, 'loss'> & Partial<Score>)[],
  { oneError = false, margin = 0 }: ChoiceRule = {},
): number {
  let best = -1;
  scores.forEach(({ loss }, k) => {
    const toBeat = best < 0 ? Infinity : scores[best].loss - margin * Math.abs(scores[best].loss);
    if (loss < toBeat) best = k;
  });
  if (best < 0 || !oneError) return best;
  const ceiling = scores[best].loss + (scores[best].stdError || 0);
  return scores.findIndex(({ loss }) => loss <= ceiling);
}
