import { TaulineError } from '@tauline/core';
import { mean, standardDeviation, sum } from '@tauline/numeric';
import { betaCdf, normalCdf, studentCdf } from '@tauline/numeric/special';
import { pinballLoss } from './scores';

const MOST_EXACT_PAIRS = 200;

/**
 * How well one level's predictions cover held-out responses: their `shareBelow` (also `below`), its `excess` over τ, the binomial
 * `pValue` (twice the smaller tail), and the two mean ramp losses of width `margin`, which bracket the share.
 */
export function quantileCoverage(
  y: ArrayLike<number>,
  predicted: ArrayLike<number>,
  tau: number,
  margin = 0,
): { shareBelow: number; below: number; excess: number; pValue: number; lowerRamp: number; upperRamp: number } {
  // This refuses missing values and unequal lengths.
  pinballLoss(y, predicted, tau);
  if (!(tau > 0 && tau < 1 && margin >= 0))
    throw new TaulineError('bad-option', '"tau" must lie strictly between 0 and 1, and "margin" must not be negative.');
  const residuals = Float64Array.from(y, (value, i) => value - predicted[i]);
  const n = y.length;
  const k = residuals.filter((value) => value < 0).length;
  const tails = [k === 0 ? 1 : betaCdf(tau, k, n - k + 1), k === n ? 1 : betaCdf(tau, k + 1, n - k, 'upper')];
  const ramp = (start: number): number =>
    mean(residuals.map((value) => Math.min(1, Math.max(0, start - (value && value / margin)))));
  return {
    shareBelow: k / n,
    below: k / n,
    excess: k / n - tau,
    pValue: Math.min(1, 2 * Math.min(...tails)),
    lowerRamp: ramp(0),
    upperRamp: ramp(1),
  };
}

/**
 * Compares two models' losses on the same splits: the mean `difference`, and the two-sided p-values of the paired t
 * test and the Wilcoxon signed-rank test. The latter is exact, ties included, for up to 200 pairs that differ.
 */
export function pairedTests(
  first: ArrayLike<number>,
  second: ArrayLike<number>,
): { difference: number; t: number; signedRank: number } {
  const differences = Float64Array.from(first, (value, i) => value - second[i]);
  if (first.length < 2 || first.length !== second.length || !differences.every(Number.isFinite))
    throw new TaulineError('bad-data', 'Paired tests need two lists of finite losses, of one length above 1.');
  const difference = mean(differences);
  const score = difference && (Math.abs(difference) * Math.sqrt(first.length)) / standardDeviation(differences);
  const apart = differences.filter((value) => value !== 0);
  const sizes = apart.map(Math.abs).sort();
  // Twice the mid-ranks, which are whole numbers.
  const ranks = apart.map((value) => sizes.indexOf(Math.abs(value)) + sizes.lastIndexOf(Math.abs(value)) + 2);
  const total = sum(ranks);
  const positive = sum(ranks.filter((_, i) => apart[i] > 0));
  const smaller = Math.min(positive, total - positive);
  let tail = normalCdf((2 * smaller - total) / Math.sqrt(sum(ranks.map((rank) => rank ** 2))));
  if (apart.length <= MOST_EXACT_PAIRS) {
    const chances = new Float64Array(smaller + 1).fill(1, 0, 1);
    for (const rank of ranks)
      for (let s = smaller; s >= 0; s--) chances[s] = (chances[s] + (s >= rank ? chances[s - rank] : 0)) / 2;
    tail = sum(chances);
  }
  return {
    difference,
    t: score === Infinity ? 0 : 2 * studentCdf(-score, first.length - 1),
    signedRank: Math.min(1, 2 * tail),
  };
}
