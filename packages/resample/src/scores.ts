import { TaulineError } from '@tauline/core';
import { mean } from '@tauline/numeric';

type Numbers = ArrayLike<number>;

export function average(inputs: readonly Numbers[], score: (i: number) => number, weights?: Numbers): number {
  const { length } = inputs[0];
  for (const values of weights ? [...inputs, weights] : inputs) {
    if (length === 0 || values.length !== length)
      throw new TaulineError('bad-data', 'A score needs arrays of one length, above 0.');
    const missing = Array.prototype.findIndex.call(values, (value) => typeof value !== 'number' || Number.isNaN(value));
    if (missing >= 0)
      throw new TaulineError('bad-data', `Row ${missing + 1} has a missing value. Leave it out before scoring.`);
  }
  return mean(
    Float64Array.from({ length }, (_, i) => score(i)),
    weights,
  );
}

/** The mean check loss of predicted quantiles. */
export function pinballLoss(y: Numbers, predicted: Numbers, tau: number, weights?: Numbers): number {
  return average([y, predicted], (i) => (y[i] - predicted[i]) * (y[i] < predicted[i] ? tau - 1 : tau), weights);
}

/** The share of the responses that lie within their intervals, ends included. */
export function coverage(y: Numbers, lower: Numbers, upper: Numbers): number {
  return average([y, lower, upper], (i) => Number(y[i] >= lower[i] && y[i] <= upper[i]));
}

/** The mean width, plus 2 / (1 − level) times each miss (Gneiting and Raftery 2007). Lower is better. */
export function intervalScore(y: Numbers, lower: Numbers, upper: Numbers, level: number): number {
  return average(
    [y, lower, upper],
    (i) => upper[i] - lower[i] + (2 / (1 - level)) * (Math.max(0, lower[i] - y[i]) + Math.max(0, y[i] - upper[i])),
  );
}

/**
 * The `share` of rows in which a quantile lies above the next, and the mean `depth` of all a row's crossings together.
 * @param quantiles one array for each level, in ascending order of level
 */
export function crossing(quantiles: readonly Numbers[]): { share: number; depth: number } {
  const depth = (i: number): number =>
    quantiles.reduce((sum, values, k) => sum + (k > 0 ? Math.max(0, quantiles[k - 1][i] - values[i]) : 0), 0);
  return { share: average(quantiles, (i) => Number(depth(i) > 0)), depth: average(quantiles, depth) };
}

/** Refuses missing values and unequal lengths, as `average` does. */
export function requireScorable(inputs: readonly Numbers[]): void {
  average(inputs, () => 0);
}
