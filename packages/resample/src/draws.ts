import type { Coefficient, FactorColumn } from '@tauline/core';
import { gram, mean, sortedQuantile, standardDeviation, zeros, type DenseMatrix, type Random } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';

/** `'pairs'` counts how often a draw with replacement picks each unit. `'multiplier'` is exponential with mean 1. */
export type WeightScheme = 'pairs' | 'multiplier';

/** The weights of one bootstrap draw. With `cluster`, whole clusters are drawn and their rows share a weight. */
export function drawWeights(scheme: WeightScheme, rows: number, random: Random, cluster?: FactorColumn): Float64Array {
  const units = new Float64Array(cluster ? cluster.levels.length : rows);
  const count = units.length;
  if (scheme === 'pairs') for (let k = 0; k < count; k++) units[random.integer(count)]++;
  else for (let k = 0; k < count; k++) units[k] = random.exponential();
  return cluster ? Float64Array.from(cluster.codes, (code) => units[code]) : units;
}

/** `'normal'` is the estimate plus or minus a multiple of the standard error. `'basic'` reflects the percentiles in it. */
export type IntervalKind = 'normal' | 'percentile' | 'basic';

export type DrawSummary = Pick<Coefficient, 'stdError' | 'lower' | 'upper' | 'statistic' | 'pValue'>;

/** The standard error, interval and normal test of one estimate. Draws that are NaN are passed over. */
export function summariseDraws(
  estimate: number,
  draws: ArrayLike<number>,
  level: number,
  kind: IntervalKind = 'percentile',
): DrawSummary {
  const kept = Float64Array.from(draws).filter(Number.isFinite).sort();
  if (kept.length < 2) return { stdError: null, lower: null, upper: null, statistic: null, pValue: null };
  const stdError = standardDeviation(kept);
  const [low, high] = [(1 - level) / 2, (1 + level) / 2].map((tail) =>
    kind === 'normal' ? estimate + normalQuantile(tail) * stdError : sortedQuantile(kept, tail),
  );
  const [lower, upper] = kind === 'basic' ? [2 * estimate - high, 2 * estimate - low] : [low, high];
  const statistic = stdError > 0 ? estimate / stdError : null;
  return { stdError, lower, upper, statistic, pValue: statistic === null ? null : 2 * normalCdf(-Math.abs(statistic)) };
}

/** The sample covariance of two or more draws of a vector. */
export function drawCovariance(draws: readonly ArrayLike<number>[]): DenseMatrix {
  const centred = zeros(draws.length, draws[0].length);
  for (let j = 0; j < centred.cols; j++) {
    const values = draws.map((draw) => draw[j]);
    const centre = mean(values);
    centred.data.set(
      values.map((value) => (value - centre) / Math.sqrt(draws.length - 1)),
      j * draws.length,
    );
  }
  return gram(centred);
}

/** A weight whose τ-quantile is 0 (Feng, He and Hu 2011). */
export function wildWeight(tau: number, random: Random): number {
  return random.uniform() < tau ? -2 * tau : 2 * (1 - tau);
}
