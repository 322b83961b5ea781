import { dot, maxAbs } from '@tauline/numeric';
import type { Programme } from './programme';
import type { Outcome, Search } from './search';
import { simplex } from './simplex';

/** The weight of the lightest row that the fit passes through. */
function lightestBasic({ basis, lower, upper }: Programme): number {
  return basis.reduce((least, i) => (i < 0 ? least : Math.min(least, upper[i] - lower[i])), Infinity);
}

/** The rounding error of the gradient X'ψ, in units of the duals. */
function gradientNoise({ dual }: Programme): number {
  const largest = maxAbs(dual) || 1;
  const squares = dual.reduce((sum, value) => sum + (value / largest) ** 2, 0);
  return 10 * Number.EPSILON * largest * Math.sqrt(squares);
}

/**
 * A few heavy rows make the mean weight, and with it the tolerance on the duals, too coarse for a light row that the
 * fit passes through. This goes on from an optimum with a tolerance that suits that row, as far as rounding allows.
 */
export function resolveLightRows(programme: Programme, search: Search): Outcome {
  for (let round = 0; round < 20; round++) {
    const lightest = lightestBasic(programme);
    if (lightest > 1e-3 * search.grain) break;
    const grain = Math.max(lightest, 1e10 * gradientNoise(programme));
    if (grain > 0.5 * search.grain) break;
    search.grain = grain;
    const outcome = simplex(programme, search);
    if (outcome !== 'optimal') return outcome;
  }
  return 'optimal';
}

/** Whether rounding leaves the dual of a basic row unknown within a twentieth of its range. */
export function hasUnresolvedRow(programme: Programme, search: Search): boolean {
  return 20 * search.dualTolerance > lightestBasic(programme);
}

/** Whether the dual objective y'ψ falls short of the primal one r'ψ − c'b by more than rounding. */
export function hasDualityGap({ y, dual, residuals, linear, coefficients, rows, kernels }: Programme): boolean {
  const primal = kernels.dot(rows, residuals, dual) - dot(coefficients, linear);
  // The size of the terms is at least that of their sum, so this settles the usual case.
  if (Math.abs(primal - kernels.dot(rows, y, dual)) <= 1e-9 * Math.abs(primal)) return false;
  let gap = coefficients.reduce((sum, value, j) => sum - value * linear[j], 0);
  let size = Math.abs(gap);
  for (let i = 0; i < rows; i++) {
    gap += (residuals[i] - y[i]) * dual[i];
    size += (Math.abs(residuals[i]) + Math.abs(y[i])) * Math.abs(dual[i]);
  }
  return Math.abs(gap) > 1e-8 * size;
}
