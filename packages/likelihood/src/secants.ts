import { allFinite, type DenseMatrix } from '@tauline/numeric';
import { difference, scaleMatrix } from '@tauline/numeric/internal';
import type { Objective } from './likelihood';
import { updateBfgs } from './steps';

/**
 * An objective whose Hessian is not differenced, but carried on by BFGS updates. It suits a bootstrap draw, which then
 * takes a few gradients.
 * @param hessian negative definite, at the maximum of a like objective
 */
export function withSecants(objective: Objective, hessian: DenseMatrix): Objective {
  const curvature = scaleMatrix(hessian, -1);
  let last: { theta: Float64Array; gradient: Float64Array } | undefined;
  return {
    parameters: objective.parameters,
    evaluate(theta) {
      const { value, gradient } = objective.evaluate(theta, 1);
      if (gradient && allFinite(gradient)) {
        if (last) updateBfgs(curvature, difference(theta, last.theta), difference(last.gradient, gradient));
        last = { theta, gradient };
      }
      return { value, gradient, hessian: scaleMatrix(curvature, -1) };
    },
  };
}
