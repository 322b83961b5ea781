import { column, dot, gram, mean, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';

/** The coded rows of one shard. */
export interface Site {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
}

/** The coordinates that all sites share: column j is (the design's column `kept[j]` − `centre[j]`)/`scale[j]`. */
export interface Scaling {
  readonly kept: readonly number[];
  readonly centre: Float64Array;
  readonly scale: Float64Array;
  /** Weights are divided by this, to have mean 1. */
  readonly meanWeight: number;
}

/** Of a site's columns, with the response as the last. */
export interface Moments {
  readonly rows: number;
  readonly weight: number;
  readonly means: Float64Array;
  /** The sums of products about the means: all of them, or only the squares. */
  readonly products: Float64Array;
}

export function totalWeight({ y, weights }: Site): number {
  return weights ? sum(weights) : y.length;
}

export function moments(site: Site, squaresOnly: boolean): Moments {
  const { x, y, weights } = site;
  const centred = zeros(x.rows, x.cols + 1);
  const means = Float64Array.from({ length: centred.cols }, (_, j) => {
    const from = j < x.cols ? column(x, j) : y;
    const to = column(centred, j);
    // Measured from the first value, a constant column comes out as exactly zero.
    for (let i = 0; i < to.length; i++) to[i] = from[i] - from[0];
    const rest = mean(to, weights);
    for (let i = 0; i < to.length; i++) to[i] -= rest;
    return from[0] + rest;
  });
  const square = (values: Float64Array): number => dot(values, weights ? times(values, weights) : values);
  const products = squaresOnly ? means.map((_, j) => square(column(centred, j))) : gram(centred, weights).data;
  return { rows: x.rows, weight: totalWeight(site), means, products };
}

/** It overwrites `x`, which spares each pass over a shard a second copy. */
export function standardise({ x, y, weights }: Site, { kept, centre, scale, meanWeight }: Scaling): Site {
  const z = { rows: x.rows, cols: kept.length, data: x.data.subarray(0, x.rows * kept.length) };
  kept.forEach((source, j) => {
    const from = column(x, source);
    const to = column(z, j);
    const shift = centre[j];
    const factor = 1 / scale[j];
    for (let i = 0; i < to.length; i++) to[i] = (from[i] - shift) * factor;
  });
  return { x: z, y, weights: weights?.map((weight) => weight / meanWeight) };
}
