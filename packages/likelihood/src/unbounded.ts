import type { Likelihood } from './likelihood';

/** A parameter as a function of a free one: its value, and its first two derivatives there. */
export interface Link {
  toFree(value: number): number;
  fromFree(free: number): [value: number, slope: number, bend: number];
}

/** The link that maps the whole line onto an open range: the identity, an exponential or a logistic. */
export function linkFor(lower = -Infinity, upper = Infinity): Link {
  if (lower === -Infinity && upper === Infinity) return { toFree: (value) => value, fromFree: (free) => [free, 1, 0] };
  if (upper === Infinity || lower === -Infinity) {
    const [end, side] = upper === Infinity ? [lower, 1] : [upper, -1];
    return {
      toFree: (value) => Math.log(side * (value - end)),
      fromFree(free) {
        const gap = side * Math.exp(free);
        return [end + gap, gap, gap];
      },
    };
  }
  return {
    toFree: (value) => Math.log((value - lower) / (upper - value)),
    fromFree(free) {
      const share = 1 / (1 + Math.exp(-free));
      const slope = (upper - lower) * share * (1 - share);
      return [lower + (upper - lower) * share, slope, slope * (1 - 2 * share)];
    },
  };
}

/**
 * A likelihood in free parameters, restated in the linked ones. Searches do better in the first form; users want
 * standard errors and restrictions in the second.
 */
export function inLinkedTerms(free: Likelihood, links: readonly Link[], at: Float64Array): Likelihood {
  const p = links.length;
  const toFree = (theta: Float64Array): Float64Array => theta.map((value, j) => links[j].toFree(value));
  const { scoreProducts } = free;
  return {
    count: free.count,
    parameters: free.parameters.map(({ name, lower = -Infinity, upper = Infinity }, j) => {
      const [start, a, b] = [at[j], lower, upper].map((value) => links[j].fromFree(value)[0]);
      return { name, start, lower: Math.min(a, b), upper: Math.max(a, b) };
    }),
    evaluate(theta, order) {
      const point = toFree(theta);
      const { value, gradient: inner, hessian } = free.evaluate(point, order);
      if (!inner) return { value };
      const parts = links.map((link, j) => link.fromFree(point[j]));
      const gradient = inner.map((each, j) => each / parts[j][1]);
      const data = hessian?.data.map((entry, k) => {
        const i = k % p;
        const j = Math.floor(k / p);
        return (entry - (i === j ? gradient[j] * parts[j][2] : 0)) / (parts[i][1] * parts[j][1]);
      });
      return { value, gradient, hessian: data && { rows: p, cols: p, data } };
    },
    scoreProducts:
      scoreProducts &&
      ((theta, power) => {
        const slopes = toFree(theta).map((value, j) => links[j].fromFree(value)[1]);
        const { data } = scoreProducts(toFree(theta), power);
        return { rows: p, cols: p, data: data.map((entry, k) => entry / (slopes[k % p] * slopes[Math.floor(k / p)])) };
      }),
  };
}
