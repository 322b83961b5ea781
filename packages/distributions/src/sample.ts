import { gather, sortOrder, sum, type Random } from '@tauline/numeric';
import type { StartingSample } from './family';

export function startingSample(unsorted: Float64Array, given: Float64Array = unsorted.map(() => 1)): StartingSample {
  const order = sortOrder(unsorted);
  const total = sum(given);
  const values = gather(unsorted, order);
  const weights = gather(given, order).map((weight) => weight / total);
  return {
    values,
    weights,
    moment: (k) => values.reduce((moment, value, i) => moment + weights[i] * value ** k, 0),
    quantile(level) {
      let i = 0;
      let below = 0;
      while (i < values.length - 1 && below + weights[i] < level) below += weights[i++];
      return i === 0 ? values[0] : values[i - 1] + ((values[i] - values[i - 1]) * (level - below)) / weights[i];
    },
  };
}

export interface HillCutoff {
  /** The number of values that the Hill estimator should use. */
  readonly k: number;
  /** The (k + 1)-th largest value, which theory calls for, and the (k + 1)-th smallest, which SAS returns. */
  readonly descending: number;
  readonly ascending: number;
  /** If not, both cutoffs are the fifth largest value. */
  readonly converged: boolean;
}

/** Where the tail starts, by the double bootstrap of Danielsson, de Haan, Peng and de Vries (2001). Needs 6 positive values. */
export function hillCutoff(values: Float64Array, random: Random, replicates = 50): HillCutoff | undefined {
  const sorted = values.filter((value) => value > 0).sort();
  const n = sorted.length;
  const logs = sorted.map(Math.log);
  if (n <= 5) return undefined;
  const best = (size: number): { k: number; error: number } => {
    const errors = new Float64Array(size).fill(Infinity, 0, 2);
    for (let draw = 0; draw < replicates; draw++) {
      const resample = errors
        .map(() => logs[random.integer(n)])
        .sort()
        .reverse();
      for (let k = 1, first = 0, second = 0; k < size; k++) {
        first += resample[k - 1];
        second += resample[k - 1] ** 2;
        const mean = first / k - resample[k];
        errors[k] += (second / k - (first / k) ** 2 - mean * mean) ** 2 / replicates;
      }
    }
    const k = errors.reduce((held, error, j) => (error < errors[held] ? j : held), 0);
    return { k, error: errors[k] };
  };
  const trials = Array.from({ length: 10 }, (_, step) => {
    const size = Math.round(n ** 0.75 + ((n - 1 - n ** 0.75) * step) / 9);
    const large = best(size);
    const small = best(Math.floor((size * size) / n));
    const logK = Math.log(large.k);
    const logSize = Math.log(size);
    return {
      score: large.error ** 2 / small.error || Infinity,
      k: Math.round((large.k ** 2 / small.k) * (logK / (2 * logSize - logK)) ** (2 - (2 * logK) / logSize)),
    };
  });
  const { k } = trials.reduce((held, trial) => (trial.score < held.score ? trial : held));
  return k >= 1 && k < n
    ? { k, descending: sorted[n - 1 - k], ascending: sorted[k], converged: true }
    : { k: 4, descending: sorted[n - 5], ascending: sorted[n - 5], converged: false };
}
