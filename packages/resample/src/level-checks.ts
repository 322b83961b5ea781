// How well fitted quantiles keep their order and their levels.
import { Frame } from '@tauline/core';
import { checkLoss, extent, mean, quantile } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';

type Quantiles = readonly Float64Array[];

function roundoff(values: Float64Array): number {
  return 1e-11 * Math.max(...extent(values).map(Math.abs));
}

/** The share of the rows under a curve. One that it passes through counts half. */
export function shareBelow(y: Float64Array, fitted: Float64Array, weights?: Float64Array): number {
  const tie = roundoff(fitted);
  const below = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) below[i] = Math.abs(y[i] - fitted[i]) <= tie ? 0.5 : Number(y[i] < fitted[i]);
  return mean(below, weights);
}

/** Each level's check loss and share of rows below it, and the mean squared error of those shares. */
export function levelStatistics(
  tau: readonly number[],
  y: Float64Array,
  quantiles: Quantiles,
  weights?: Float64Array,
): { tau: number; objective: number; shareBelow: number; shareBelowMse: number }[] {
  const shares = quantiles.map((fitted) => shareBelow(y, fitted, weights));
  const shareBelowMse = mean(shares.map((share, k) => (share - tau[k]) ** 2));
  return tau.map((level, k) => {
    const objective = checkLoss(difference(y, quantiles[k]), level, weights);
    return { tau: level, objective, shareBelow: shares[k], shareBelowMse };
  });
}

/** For each pair of neighbouring levels, the rows that cross and the gaps between them. */
export function gapTable(
  tau: readonly number[],
  quantiles: Quantiles,
  more: (pair: number) => object = () => ({}),
): Record<string, Frame> {
  const rows = tau.slice(1).map((nextTau, k) => {
    const gaps = difference(quantiles[k + 1], quantiles[k]);
    const tie = roundoff(quantiles[k]);
    const known = gaps.some(Number.isNaN) ? gaps.filter(Number.isFinite) : gaps;
    const crossingRows = known.reduce((count, gap) => count + Number(gap < -tie), 0);
    const [least] = known.length > 0 ? extent(known) : [NaN];
    const [leastGap, meanGap] = [least, mean(known)].map((gap) => (Math.abs(gap) <= tie ? 0 : gap));
    return { tau: tau[k], nextTau, crossingRows, leastGap, meanGap, ...more(k) };
  });
  return rows.length > 0 ? { gaps: Frame.from(rows) } : {};
}

const MOST_WINDOWS = 500;

/** Each level's quantile of its residuals in a moving window of rows, which should stay near 0 (Cai and Jiang 2015). */
export function localCoverage(
  tau: readonly number[],
  y: Float64Array,
  quantiles: Quantiles,
  window: number,
): { middles: Float64Array; residuals: Float64Array[] } {
  const width = Math.min(y.length, window);
  const count = y.length - width + 1;
  const stride = Math.ceil(count / MOST_WINDOWS);
  const starts = Float64Array.from({ length: Math.ceil(count / stride) }, (_, k) => k * stride);
  const residuals = tau.map((level, k) => {
    const all = difference(y, quantiles[k]);
    return starts.map((start) => quantile(all.subarray(start, start + width), level));
  });
  return { middles: starts.map((start) => start + Math.floor(width / 2)), residuals };
}
