import { dot, extent } from '@tauline/numeric';
import { combine } from '../shards/network';
import type { Work } from './work';

const CUTS = 128;

/**
 * Sets the intercept to the quantile of the partial residuals. Without pooling that is the mean of the sites'
 * quantiles. Otherwise it is the pooled one, which lies between theirs and is narrowed down by counting.
 */
export async function withQuantileIntercept(work: Work, from: Float64Array): Promise<Float64Array> {
  const { network, pool, tau, options } = work;
  const beta = from.with(0, 0);
  const own = await network.ask('residualQuantile', { beta, tau });
  if (options.pooling === 'never') return beta.with(0, dot(own, pool.shares));
  let [low, high] = extent(own);
  for (let pass = 0; pass < 4 && low < high; pass++) {
    const counts = combine(await network.ask('residualCounts', { beta, from: low, to: high, cuts: CUTS }));
    const found = counts.findIndex((count) => count >= tau * pool.rows);
    const cut = found < 0 ? CUTS : found;
    const step = (high - low) / CUTS;
    high = low + cut * step;
    low += Math.max(0, cut - 1) * step;
  }
  return beta.with(0, high);
}
