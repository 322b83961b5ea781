// A forest's quantile is no sum over its trees, so its Shapley values are sampled (Štrumbelj and Kononenko 2014). Each
// background row is turned into the row at hand, one covariate after another in a random order, and each covariate
// gets the mean change that it made.
import { Random, range } from '@tauline/numeric';
import { forestQuantiles } from './predict';
import type { ForestState } from './state';

/** `result[k][j][i]` is what covariate j contributes to level k of row i. */
export function forestContributions(
  state: ForestState,
  tau: readonly number[],
  columns: readonly Float64Array[],
  rowCount: number,
): Float64Array[][] {
  const { background } = state;
  const width = columns.length;
  const walks = background[0]?.length ?? 0;
  const steps = width + 1;
  // Every row takes the same walks, so that its result does not depend on the rows beside it.
  const random = new Random(1);
  const orders = range(walks).map(() => random.shuffle(range(width)));
  const result = tau.map(() => columns.map(() => new Float64Array(rowCount)));
  const mixed = columns.map(() => new Float64Array(walks * steps));
  for (let i = 0; i < rowCount; i++) {
    orders.forEach((order, walk) => {
      order.forEach((j, step) => {
        mixed[j].fill(background[j][walk], walk * steps, (walk + 1) * steps);
        mixed[j].fill(columns[j][i], walk * steps + step + 1, (walk + 1) * steps);
      });
    });
    forestQuantiles(state, tau, mixed, walks * steps).forEach((quantiles, k) => {
      orders.forEach((order, walk) => {
        const path = quantiles.subarray(walk * steps);
        order.forEach((j, step) => (result[k][j][i] += (path[step + 1] - path[step]) / walks));
      });
    });
  }
  return result;
}
