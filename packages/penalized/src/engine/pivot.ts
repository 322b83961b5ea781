import type { Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { crossProduct, gram, maxAbs, multiply, quantile, range, scaleRows, zeros, type Random } from '@tauline/numeric';
import { filled, rootOf } from '@tauline/numeric/internal';
import { Fitter, type Solved } from './fitter';
import type { Scaled } from './sample';
import { Stack } from './stack';

/** The multiple of the pivot that its authors recommend. */
export const PIVOT_FACTOR = 1.1;
/** The draws and the columns are taken in blocks of these sizes, to bound the memory. */
const BLOCK_ENTRIES = 2e5;
const BLOCK_COLUMNS = 256;
/** With this many rows beyond every level, the scores are drawn from their normal limit. */
const NORMAL_ROWS = 1500;

interface PivotSettings {
  readonly draws?: number;
  readonly level?: number;
  readonly columns?: readonly number[];
}

/** The scores tend to L·B(τ), for LL' = X'W²X and a vector B of Brownian bridges, which is drawn level by level. */
function normalPivots(
  scaled: Scaled,
  tau: readonly number[],
  random: Random,
  draws: number,
  columns: readonly number[],
): Float64Array {
  const varying = columns.filter((j) => scaled.size[j] > 0);
  if (varying.length === 0) return new Float64Array(draws);
  const root = rootOf(gram(scaleRows(scaled.take(varying), scaled.weights)));
  const standard = scaleRows(
    root,
    filled(root.rows, (k) => 1 / scaled.size[varying[k]]),
  );
  return filled(draws, () => {
    const bridge = new Float64Array(root.cols);
    const maxima = tau.map((t, k) => {
      const before = tau[k - 1] ?? 0;
      const kept = (1 - t) / (1 - before);
      bridge.set(bridge.map((value) => kept * value + Math.sqrt(kept * (t - before)) * random.normal()));
      return maxAbs(multiply(standard, bridge)) / Math.sqrt(t * (1 - t));
    });
    return Math.max(...maxima);
  });
}

/**
 * A quantile of the pivot of Belloni and Chernozhukov (2011): the largest standardised score over columns and levels,
 * when the true quantiles are known. The penalty on column j is a multiple of it, of √(τ(1 − τ)) and of `size[j]`.
 */
export function pivotQuantile(
  scaled: Scaled,
  tau: readonly number[],
  random: Random,
  { draws = 1000, level = 0.9, columns = range(scaled.cols).slice(scaled.first) }: PivotSettings = {},
): number {
  const { rows, weights, size } = scaled;
  if (rows * Math.min(...tau.map((t) => Math.min(t, 1 - t))) >= NORMAL_ROWS && columns.length <= BLOCK_COLUMNS)
    return quantile(normalPivots(scaled, tau, random, draws, columns), level);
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

/** At each level, the lasso whose penalty on column j is λ·√(τ(1 − τ))·size[j]. */
export function pivotalLassos(runtime: Runtime, scaled: Scaled, tau: readonly number[], lambda: number): Solved[] {
  return closing(new Fitter(runtime, new Stack(scaled, [0.5])), (fitter) =>
    tau.map((level) => {
      fitter.data = scaled.rowsAt(level);
      const l1 = scaled.size.map((size) => (size > 0 ? lambda * Math.sqrt(level * (1 - level)) * size : Infinity));
      return fitter.solve({ l1: l1.fill(0, 0, scaled.first) });
    }),
  );
}
