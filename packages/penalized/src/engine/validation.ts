// How the models of this package use the shared cross-validation.
import type { FactorColumn, RunContext } from '@tauline/core';
import { Random } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import {
  chooseCandidate,
  scoreCandidates,
  summariseFolds,
  type Score,
  type TuningTask,
} from '@tauline/resample/internal';
import { subsample, type Sample } from './sample';

/** Candidates whose scores differ by less than this share are tied, and the simpler wins. */
const TIE = 1e-11;
const PILOT_FOLDS = 5;

/** The scores of a path, as fits save them and charts draw them. */
export interface Scores {
  readonly score: number[];
  readonly error?: number[];
}

export function scoreColumns(scores: readonly Score[], folds: number): Scores {
  return {
    score: scores.map(({ loss }) => loss),
    error: folds > 1 ? scores.map(({ stdError }) => stdError) : undefined,
  };
}

/** The position of the best candidate or, by the one-standard-error rule, of the first that is within one error of it. */
export function choose({ score, error }: Scores, oneError = false): number {
  const scores = score.map((loss, k) => ({ loss, stdError: error?.[k] }));
  return Math.max(0, chooseCandidate(scores, { oneError, margin: TIE }));
}

/** The scores of one path of candidates, on random folds of the job's sample. */
export async function scorePath<Job extends { readonly sample: Sample }>(
  task: TuningTask<Job, null>,
  job: Job,
  plan: { readonly folds: number; readonly cluster?: FactorColumn },
  context: RunContext,
): Promise<Scores> {
  const { sample } = job;
  const folds = makeFolds(sample.y.length, { ...plan, sample }, context.random());
  const [scores] = await scoreCandidates(context, task, job, { folds, paths: [null] });
  return scoreColumns(scores, folds.length);
}

/** Chooses the penalty of a pilot fit. It runs within each fold of the main search, so it is no task of its own. */
export function choosePilot(sample: Sample, seed: number, lossesOf: (train: Sample, held: Sample) => number[]): number {
  const rows = sample.y.length;
  const folds = makeFolds(rows, { folds: Math.min(PILOT_FOLDS, rows), sample }, new Random(seed));
  const losses = folds.map(({ train, test }) => lossesOf(subsample(sample, train), subsample(sample, test)));
  return choose(scoreColumns(summariseFolds(losses), folds.length));
}
