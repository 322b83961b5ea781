import { TaulineError, type LinearRelation } from '@tauline/core';
import { Cholesky, product, transpose, zeros, type DenseMatrix } from '@tauline/numeric';
import { reduce } from './ascent';
import { inUnits, nullSpace } from './constraints';
import type { Likelihood } from './likelihood';
import type { Maximum } from './maximise';

/** The inverse of minus the Hessian, the inverse of the scores' outer product, or the sandwich of the two. */
export type CovarianceKind = 'hessian' | 'outer-product' | 'sandwich';

/** Z(Z'MZ)⁻¹Z' for the null space Z of some relations; nothing if Z'MZ, equilibrated, is not positive definite. */
function restrictedInverse(m: DenseMatrix, relations: readonly LinearRelation[]): DenseMatrix | undefined {
  const p = m.cols;
  const units = Float64Array.from({ length: p }, (_, j) => 1 / Math.sqrt(Math.abs(m.data[j * p + j]) || 1));
  const rescale = ({ data }: DenseMatrix): DenseMatrix => ({
    ...m,
    data: data.map((entry, k) => entry * units[k % p] * units[Math.floor(k / p)]),
  });
  const { basis } = nullSpace(inUnits(relations, units), p);
  if (basis.cols === 0) return zeros(p, p);
  const factor = new Cholesky(reduce(rescale(m), basis), 1e-12);
  return factor.rank < basis.cols ? undefined : rescale(product(product(basis, factor.inverse()), transpose(basis)));
}

/** The covariance of estimates under some relations; nothing if the information is singular. */
export function covarianceOf(
  likelihood: Likelihood,
  { theta, hessian }: Maximum,
  relations: readonly LinearRelation[],
  kind: CovarianceKind,
): DenseMatrix | undefined {
  const scores = (power: 1 | 2): DenseMatrix => {
    if (likelihood.scoreProducts) return likelihood.scoreProducts(theta, power);
    throw new TaulineError('bad-option', `This model has no "${kind}" covariance. Use "hessian".`);
  };
  if (kind === 'outer-product') return restrictedInverse(scores(1), relations);
  const bread = restrictedInverse({ ...hessian, data: hessian.data.map((entry) => -entry) }, relations);
  return kind === 'sandwich' && bread ? product(product(bread, scores(2)), bread) : bread;
}
