import { gram, mean, sortedQuantile, standardDeviation, zeros, type DenseMatrix } from '@tauline/numeric';
import { normalCdf, normalQuantile, waldAt } from '@tauline/numeric/special';
import type { Coefficient } from '../model';
import type { IntervalKind } from './uncertainty';

export type DrawSummary = Pick<Coefficient, 'stdError' | 'lower' | 'upper' | 'statistic' | 'pValue'>;

export const NO_SUMMARY = { stdError: null, lower: null, upper: null, statistic: null, pValue: null } as const;

type Limits = { stdError: number; lower: number; upper: number };

function percentileLimits(sorted: Float64Array, level: number): Limits {
  return {
    stdError: standardDeviation(sorted),
    lower: sortedQuantile(sorted, (1 - level) / 2),
    upper: sortedQuantile(sorted, (1 + level) / 2),
  };
}

function basicLimits(estimate: number, sorted: Float64Array, level: number): Limits {
  const { stdError, lower, upper } = percentileLimits(sorted, level);
  return { stdError, lower: 2 * estimate - upper, upper: 2 * estimate - lower };
}

/** Each side takes its scale from the distance between the median and the quartile on that side. */
function quartileLimits(estimate: number, sorted: Float64Array, level: number): Limits {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => sortedQuantile(sorted, share) / normalQuantile(0.75));
  const z = normalQuantile((1 + level) / 2);
  return { stdError: (high - low) / 2, lower: estimate - z * (middle - low), upper: estimate + z * (high - middle) };
}

/** The share at which `sortedQuantile` last stays at or under a value. */
function shareUnder(sorted: Float64Array, value: number): number {
  const next = sorted.findIndex((draw) => draw > value);
  if (next <= 0) return next < 0 ? 1 : 0;
  return (next - (sorted[next] - value) / (sorted[next] - sorted[next - 1])) / (sorted.length - 1);
}

/**
 * The least error rate at which the percentiles leave out a value. B draws cannot show a tail under 1/(B + 1), so only the
 * normal law's tail can take it lower.
 */
function percentileTest(sorted: Float64Array, value: number, statistic: number): number {
  const mirrored = sorted.map((draw) => -draw).reverse();
  const tail = Math.min(0.5, shareUnder(sorted, value), shareUnder(mirrored, -value));
  return 2 * Math.max(tail, Math.min(normalCdf(-Math.abs(statistic)), 1 / (sorted.length + 1)));
}

/**
 * The standard error, interval and test of one estimate. The test rejects 0 just where the interval leaves it out,
 * if the draws are enough to show its tails. Draws that are NaN are passed over.
 * @param df for the t law of a `'normal'` interval and its test
 */
export function summariseDraws(
  estimate: number,
  draws: ArrayLike<number>,
  level: number,
  kind: IntervalKind = 'percentile',
  df = Infinity,
): DrawSummary {
  const sorted = Float64Array.from(draws).filter(Number.isFinite).sort();
  if (sorted.length < 2) return { ...NO_SUMMARY };
  if (kind === 'normal') return waldAt(level, df)(estimate, standardDeviation(sorted));
  let limits: Limits;
  if (kind === 'percentile') limits = percentileLimits(sorted, level);
  else if (kind === 'basic') limits = basicLimits(estimate, sorted, level);
  else limits = quartileLimits(estimate, sorted, level);
  const statistic = limits.stdError > 0 ? estimate / limits.stdError : null;
  if (statistic === null) return { ...limits, statistic, pValue: null };
  if (kind !== 'quartile')
    return { ...limits, statistic, pValue: percentileTest(sorted, kind === 'basic' ? 2 * estimate : 0, statistic) };
  const reach = estimate > 0 ? estimate - limits.lower : limits.upper - estimate;
  return {
    ...limits,
    statistic,
    pValue: 2 * normalCdf((-Math.abs(estimate) / reach || 0) * normalQuantile((1 + level) / 2)),
  };
}

/** The transpose of an L whose LL' is the sample covariance of two or more draws of a vector. */
export function centredDraws(draws: readonly ArrayLike<number>[]): DenseMatrix {
  const centred = zeros(draws.length, draws[0].length);
  for (let j = 0; j < centred.cols; j++) {
    const values = draws.map((draw) => draw[j]);
    const centre = mean(values);
    centred.data.set(
      values.map((value) => (value - centre) / Math.sqrt(draws.length - 1)),
      j * draws.length,
    );
  }
  return centred;
}

/** The sample covariance of two or more draws of a vector. */
export function drawCovariance(draws: readonly ArrayLike<number>[]): DenseMatrix {
  return gram(centredDraws(draws));
}
