// The errors of a plain quantile fit, for a model that ends in one.
import type { DenseMatrix, RunContext } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { crossProduct, mean, product, residualsOf, scaleRows } from '@tauline/numeric';
import { rowSquares, scaleMatrix, times } from '@tauline/numeric/internal';
import { silvermanBandwidth } from './bandwidth';
import { localDensities, normalKernel } from './density';
import { inverseHessian, whitenWeighted } from './sandwich';

/** The density of the residuals at 0, by a normal kernel at Silverman's bandwidth. */
export function densityAtFit(residuals: Float64Array, weights?: Float64Array): number {
  return mean(normalKernel(residuals, silvermanBandwidth(residuals)), weights);
}

/**
 * √(τ(1 − τ))·H⁻¹X'WQ, a root of the sandwich with H = Σwᵢfᵢxᵢxᵢ', for orthogonal columns X. The densities fᵢ are those of
 * Hendricks and Koenker (1992), as they are (`nid`) or `bounded`. If ties defeat them, one `kernel` density serves all rows.
 * @param basis Q, orthonormal columns that span WX. Levels that share it are correlated as a Brownian bridge is.
 */
export function sandwichRoot(
  {
    x,
    y,
    weights = y.map(() => 1),
  }: { readonly x: DenseMatrix; readonly y: Float64Array; readonly weights?: Float64Array },
  { tau, beta }: { readonly tau: number; readonly beta: Float64Array },
  method: 'bounded' | 'nid' | 'kernel',
  { runtime, warn }: RunContext,
  basis?: DenseMatrix,
): DenseMatrix | undefined {
  const { z } = whitenWeighted(x, weights);
  const fitAt = (level: number): Float64Array => quantileFit(runtime, x, { y, weights, tau: level });
  const leverages = method === 'bounded' ? rowSquares(z) : undefined;
  const local = method !== 'kernel' && inverseHessian(x, times(weights, localDensities(x, tau, fitAt, { leverages })));
  const bread = local || inverseHessian(x, times(weights, densityAtFit(residualsOf({ x, y }, beta), weights)));
  if (!bread) warn('no-inference', `No standard errors at ${tau}: the residuals have no spread.`);
  const meat = crossProduct(scaleRows(x, weights), basis ?? z);
  return bread && scaleMatrix(product(bread, meat), Math.sqrt(tau * (1 - tau)));
}
