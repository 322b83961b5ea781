// Scores of a whole forecast distribution, and of a quantile together with its expected shortfall.
import { refuseOption, TaulineError } from '@tauline/core';
import { isSameLevel, sortAcross } from '@tauline/core/internal';
import { mean, sum } from '@tauline/numeric';
import { average, crossing, pinballLoss, requireScorable } from './scores';

type Numbers = ArrayLike<number>;

export interface WeightedIntervalScore {
  /** The sum of the three parts. It is twice the mean pinball loss. */
  readonly score: number;
  readonly dispersion: number;
  readonly overprediction: number;
  readonly underprediction: number;
  /** The number of rows whose quantiles crossed, and were sorted first. */
  readonly crossed: number;
}

export function requireLevel(tau: number, name = 'tau'): void {
  if (!(tau > 0 && tau < 1)) refuseOption(name, `must lie strictly between 0 and 1, but is ${tau}`);
}

function inOrder(quantiles: readonly Numbers[], tau: readonly number[]): Float64Array[] {
  for (const level of tau) requireLevel(level);
  if (tau.length === 0 || tau.length !== quantiles.length || tau.some((level, k) => level <= tau[k - 1]))
    refuseOption('tau', 'must list the level of each array of quantiles, in ascending order');
  requireScorable(quantiles);
  return sortAcross(quantiles.map((values) => Float64Array.from(values)));
}

/** The CRPS from the mean pinball loss at each level: 2Σwρ, where w is the width of the level's cell of (0, 1). */
export function crpsOfLosses(losses: readonly number[], tau: readonly number[]): number {
  const edges = [0, ...tau.slice(1).map((level, k) => (level + tau[k]) / 2), 1];
  return 2 * sum(losses.map((loss, k) => loss * (edges[k + 1] - edges[k])));
}

/**
 * The continuous ranked probability score, from quantiles (Gneiting and Ranjan 2011). Quantiles that cross are sorted
 * first. It depends on the levels, so compare only forecasts that have the same ones.
 */
export function crps(y: Numbers, quantiles: readonly Numbers[], tau: readonly number[]): number {
  const losses = inOrder(quantiles, tau).map((values, k) => pinballLoss(y, values, tau[k]));
  return crpsOfLosses(losses, tau);
}

/** Whether the levels are a median and the ends of central intervals. */
export function arePaired(tau: readonly number[]): boolean {
  return tau.length % 2 === 1 && tau.every((level, k) => isSameLevel(level, 1 - tau[tau.length - 1 - k]));
}

/** The weighted interval score of Bracher, Ray, Gneiting and Reich (2021), with its three parts. */
export function weightedIntervalScore(
  y: Numbers,
  quantiles: readonly Numbers[],
  tau: readonly number[],
): WeightedIntervalScore {
  const sorted = inOrder(quantiles, tau);
  if (!arePaired(tau)) refuseOption('tau', 'must hold 0.5, and 1 − τ with each level τ. For other levels use "crps"');
  const intervals = (tau.length - 1) / 2;
  const total = (part: (lower: number, upper: number, value: number, level: number) => number): number => {
    const parts = sorted.slice(0, intervals + 1).map((lower, k) => {
      const upper = sorted[tau.length - 1 - k];
      // The median is an interval of no width, with half the weight.
      return (k === intervals ? 0.5 : 1) * average([y, lower], (i) => part(lower[i], upper[i], y[i], tau[k]));
    });
    return sum(parts) / (intervals + 0.5);
  };
  const dispersion = total((lower, upper, _value, level) => level * (upper - lower));
  const overprediction = total((lower, _upper, value) => Math.max(0, lower - value));
  const underprediction = total((_lower, upper, value) => Math.max(0, value - upper));
  const crossed = Math.round(crossing(quantiles).share * y.length);
  return { score: dispersion + overprediction + underprediction, dispersion, overprediction, underprediction, crossed };
}

/**
 * The mean FZ0 loss of quantiles q and shortfalls e (Patton, Ziegel and Chen 2019). In a lower tail it is
 * −(q − y)₊/(τe) + q/e + log(−e) − 1, and needs e < 0. An upper tail is its mirror image.
 */
export function shortfallLoss(
  y: Numbers,
  quantile: Numbers,
  shortfall: Numbers,
  tau: number,
  tail: 'lower' | 'upper' = tau > 0.5 ? 'upper' : 'lower',
): number {
  requireLevel(tau);
  requireScorable([y, quantile, shortfall]);
  const sign = tail === 'lower' ? 1 : -1;
  const share = tail === 'lower' ? tau : 1 - tau;
  const losses = Float64Array.from(y, (value, i) => {
    const e = sign * shortfall[i];
    if (!(e < 0)) {
      const need = `The FZ0 loss needs shortfalls ${tail === 'lower' ? 'below' : 'above'} 0`;
      throw new TaulineError('bad-data', `${need}, but row ${i + 1} has ${shortfall[i]}. Score returns or changes.`);
    }
    return -Math.max(0, sign * (quantile[i] - value)) / (share * e) + quantile[i] / shortfall[i] + Math.log(-e) - 1;
  });
  return mean(losses);
}
