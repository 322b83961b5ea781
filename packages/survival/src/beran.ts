import { column, gather, sortOrder, takeRows, type DenseMatrix } from '@tauline/numeric';
import type { SurvivalSample } from './sample';

/**
 * The local Kaplan-Meier estimator of Beran (1981), with a product Epanechnikov kernel. A bandwidth of 0 matches its
 * column exactly. The rows are sorted once; each call of the result then takes linear time.
 * @returns the survival at `time` (just `before` it, if asked) for the covariates `point`; 1 if no row is near
 */
export function beran(
  sample: SurvivalSample,
  z: DenseMatrix,
  bandwidths: ArrayLike<number>,
): (point: ArrayLike<number>, time: number, before?: boolean) => number {
  const order = sortOrder(sample.time);
  const times = gather(sample.time, order);
  const event = Uint8Array.from(order, (i) => sample.event[i]);
  const weights = Float64Array.from(order, (i) => sample.weights?.[i] ?? 1);
  const sorted = takeRows(z, order);
  const local = new Float64Array(order.length);
  return (point, time, before = false) => {
    local.set(weights);
    for (let j = 0; j < z.cols; j++) {
      const values = column(sorted, j);
      const centre = point[j];
      const width = bandwidths[j];
      for (let k = 0; k < local.length; k++) {
        const gap = values[k] - centre;
        local[k] *= width > 0 ? Math.max(0, 1 - (gap / width) ** 2) : Number(gap === 0);
      }
    }
    let survival = 1;
    let risk = 0;
    let dying = 0;
    for (let k = local.length - 1; k >= 0; k--) {
      risk += local[k];
      dying += event[k] * local[k];
      if (k > 0 && times[k - 1] === times[k]) continue;
      if (dying > 0 && (before ? times[k] < time : times[k] <= time)) survival *= 1 - dying / risk;
      dying = 0;
    }
    return survival;
  };
}
