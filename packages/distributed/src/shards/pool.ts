import { listSome, TaulineError, type Schema, type Warn } from '@tauline/core';
import { Cholesky, dot, gather, sum, takeColumns, takeRows, zeros, type DenseMatrix } from '@tauline/numeric';
import type { Moments, Scaling } from '../site/site';

/** What is known of all the rows together. Weights have mean 1, so `rows` is their total too. */
export interface Pool extends Scaling {
  readonly schema: Schema;
  readonly rows: number;
  readonly sizes: readonly number[];
  /** Each site's share of the weight. */
  readonly shares: readonly number[];
  /** The mean of xx′ on the shared scale. With a penalty it is the identity, and is not stored. */
  readonly cross?: DenseMatrix;
  /** The least-squares fit, or only its intercept with a penalty. */
  readonly leastSquares: Float64Array;
  /** Bounds on the scale of the errors: from rounding, and from that fit. */
  readonly floor: number;
  readonly ceiling: number;
}

/** Joins the sites' moments, and finds the columns that are aliased in the pooled design. */
export function poolMoments(sites: readonly Moments[], schema: Schema, warn: Warn): Pool {
  const rows = sum(sites.map((site) => site.rows));
  const weight = sum(sites.map((site) => site.weight));
  const shares = sites.map((site) => site.weight / weight);
  const means = sites[0].means.map((first, j) => first + sum(sites.map((s, k) => shares[k] * (s.means[j] - first))));
  const size = means.length;
  const p = means.length - 1;
  const full = sites[0].products.length > size;
  const centre = means.map((mean, j) => (schema.intercept && j > 0 ? mean : 0));
  const moment = (a: number, b: number): number =>
    sites.reduce((total, site, k) => {
      const within = site.products[full ? a * size + b : a] / weight;
      return total + within + shares[k] * (site.means[a] - centre[a]) * (site.means[b] - centre[b]);
    }, 0);
  const spread = means.map((_, j) => Math.sqrt(moment(j, j)));
  if (!spread.every(Number.isFinite))
    throw new TaulineError('not-finite', 'The squares of some values overflow. Rescale the data.');
  const correction = Math.sqrt(rows / Math.max(1, rows - 1));
  const scale = spread.map((value, j) => (schema.intercept && j === 0 ? 1 : value * correction || 1));
  let kept = Array.from({ length: p }, (_, j) => j).filter((j) => spread[j] > 0);
  let cross: DenseMatrix | undefined;
  let leastSquares: Float64Array = new Float64Array(kept.length);
  let explained = 0;
  if (full) {
    const all = zeros(p, p);
    for (const a of kept) for (const b of kept) all.data[a * p + b] = moment(a, b) / scale[a] / scale[b];
    const { upper } = new Cholesky(all, 1e-12);
    kept = kept.filter((j) => upper.data[j * p + j] !== 0);
    cross = takeRows(takeColumns(all, kept), kept);
    const right = Float64Array.from(kept, (j) => moment(j, p) / scale[j]);
    leastSquares = new Cholesky(cross).solve(right);
    explained = dot(leastSquares, right);
  }
  if (kept.length === 0) throw new TaulineError('bad-formula', 'The formula leaves no coefficient to estimate.');
  if (schema.intercept) leastSquares[0] += centre[p];
  const aliased = schema.names.filter((_, j) => !kept.includes(j)).map((name) => `"${name}"`);
  if (aliased.length > 0) {
    const reason = 'each is a combination of earlier columns. The fit is that of the remaining columns.';
    warn('aliased', `No estimate for ${listSome(aliased)}: ${reason}`);
  }
  const floor = 1e-10 * Math.hypot(spread[p], centre[p]) || 1;
  return {
    schema: { ...schema, kept },
    kept,
    centre: gather(centre, kept),
    scale: gather(scale, kept),
    meanWeight: weight / rows,
    rows,
    sizes: sites.map((site) => site.rows),
    shares,
    cross,
    leastSquares,
    floor,
    ceiling: Math.max(floor, 1e-6 * spread[p], Math.sqrt(Math.max(0, spread[p] ** 2 - explained))),
  };
}

/** Coefficients on the shared scale, in the units of the data. Without an intercept no column is centred. */
export function toUser({ centre, scale }: Scaling, beta: Float64Array): Float64Array {
  const user = beta.map((value, j) => value / scale[j]);
  user[0] -= dot(centre, user);
  return user;
}

export function fromUser({ centre, scale }: Scaling, user: Float64Array): Float64Array {
  const beta = user.map((value, j) => value * scale[j]);
  beta[0] += dot(centre, user);
  return beta;
}

/** The vector ℓ for which ℓ′β on the shared scale is `weights`′β in the units of the data. */
export function functional({ centre, scale }: Scaling, weights: Float64Array): Float64Array {
  return weights.map((weight, j) => (weight - weights[0] * centre[j]) / scale[j]);
}
