import type { Solution } from '@tauline/core';
import { adaptiveKernel, densityAt, QuantileSandwich } from '@tauline/inference/internal';
import type { Regression } from '../regression';

/**
 * For each level, the sizes |r + ℓ·(τ − 1{r < 0}) / f(0)| of the residuals that the wild bootstrap draws (Feng, He and Hu
 * 2011). The second part gives back what the fit took from a row of leverage ℓ.
 */
export function wildSizes(regression: Regression, solutions: readonly Solution[]): Float64Array[] {
  const { x, weights } = regression;
  const leverages = new QuantileSandwich(x, weights).leverages();
  return solutions.map(({ tau = NaN, coefficients }) => {
    const residuals = regression.scaled(regression.residuals(coefficients));
    const density = residuals.some(Boolean) ? densityAt(adaptiveKernel(residuals), 0) : Infinity;
    return residuals.map(
      (r, i) => Math.abs(r + (leverages[i] * (tau - Number(r < 0))) / density) / (weights?.[i] ?? 1),
    );
  });
}
