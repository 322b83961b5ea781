import { crossProduct, quantile, range, zeros, type Random } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import type { Scaled } from './sample';

/** The multiple of the pivot that its authors recommend. */
export const PIVOT_FACTOR = 1.1;
/** The draws and the columns are taken in blocks of these sizes, to bound the memory. */
const BLOCK_ENTRIES = 2e5;
const BLOCK_COLUMNS = 256;

/**
 * A quantile of the pivot of Belloni and Chernozhukov (2011): the largest standardised score over columns and levels,
 * when the true quantiles are known. The penalty on column j is a multiple of it, of √(τ(1 − τ)) and of `size[j]`.
 */
export function pivotQuantile(
  scaled: Scaled,
  tau: readonly number[],
  random: Random,
  {
    draws = 1000,
    level = 0.9,
    columns = range(scaled.cols).slice(scaled.first),
  }: { draws?: number; level?: number; columns?: readonly number[] } = {},
): number {
  const { rows, weights, size } = scaled;
  const maxima = new Float64Array(draws);
  const batch = Math.max(1, Math.floor(BLOCK_ENTRIES / rows));
  for (let done = 0; done < draws; done += batch) {
    const signs = zeros(rows, Math.min(batch, draws - done));
    const uniforms = filled(signs.data.length, () => random.uniform());
    for (let start = 0; start < columns.length; start += BLOCK_COLUMNS) {
      const block = columns.slice(start, start + BLOCK_COLUMNS).filter((j) => size[j] > 0);
      const x = scaled.take(block);
      for (const t of block.length > 0 ? tau : []) {
        const spread = Math.sqrt(t * (1 - t));
        for (let k = 0; k < uniforms.length; k++)
          signs.data[k] = (weights[k % rows] * (uniforms[k] <= t ? t - 1 : t)) / spread;
        const { data } = crossProduct(x, signs);
        for (let d = 0, k = 0; d < signs.cols; d++)
          for (const j of block) maxima[done + d] = Math.max(maxima[done + d], Math.abs(data[k++]) / size[j]);
      }
    }
  }
  return quantile(maxima, level);
}
