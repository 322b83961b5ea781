import { mean, median, range, standardDeviation } from '@tauline/numeric';
import { argMin } from './sample';

export interface Scores {
  readonly score: number[];
  readonly error?: number[];
}

/** Summarises `losses[fold][candidate]` over the folds. */
export function summariseFolds(losses: readonly (readonly number[])[], summary: 'mean' | 'median' = 'mean'): Scores {
  const byCandidate = range(losses[0].length).map((k) => losses.map((fold) => fold[k]));
  return {
    score: byCandidate.map((each) => (summary === 'mean' ? mean(each) : median(each))),
    error: losses.length > 1 ? byCandidate.map((each) => standardDeviation(each) / Math.sqrt(each.length)) : undefined,
  };
}

/** The best candidate or, by the one-standard-error rule, the first that is within one error of it. */
export function choose({ score, error }: Scores, oneError = false): number {
  const best = argMin(score);
  return oneError && error ? score.findIndex((value) => value <= score[best] + error[best]) : best;
}
