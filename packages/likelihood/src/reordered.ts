import type { DenseMatrix } from '@tauline/numeric';
import type { Likelihood } from './likelihood';

/** The same likelihood with its parameters in another order: the k-th is the `places[k]`-th of the given one. */
export function reordered(likelihood: Likelihood, places: readonly number[]): Likelihood {
  const p = places.length;
  const inner = (theta: Float64Array): Float64Array => theta.map((_, j) => theta[places.indexOf(j)]);
  const square = (data: Float64Array): DenseMatrix => ({
    rows: p,
    cols: p,
    data: data.map((_, k) => data[places[Math.floor(k / p)] * p + places[k % p]]),
  });
  return {
    count: likelihood.count,
    parameters: places.map((j) => likelihood.parameters[j]),
    evaluate(theta, order) {
      const { value, gradient, hessian } = likelihood.evaluate(inner(theta), order);
      return {
        value,
        gradient: gradient?.map((_, j) => gradient[places[j]]),
        hessian: hessian && square(hessian.data),
      };
    },
    scoreProducts: (theta, power) => square(likelihood.scoreProducts?.(inner(theta), power).data ?? new Float64Array()),
  };
}
