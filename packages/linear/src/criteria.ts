import { checkLoss, partialSort, withWorkspace } from '@tauline/numeric';
import { tally, weightedQuantiles } from '@tauline/numeric/internal';
import type { Regression } from './regression';

export type Criteria = Record<'r1' | 'adjustedR1' | 'aic' | 'aicc' | 'sbc', number | null>;

/** The loss of the intercept alone at each level, or of no model at all if there is no intercept. */
function nullLosses({ y, weights, design }: Regression, tau: readonly number[]): number[] {
  if (!design.schema.intercept) return tau.map((level) => checkLoss(y, level, weights));
  if (weights) {
    const centres = weightedQuantiles(y, weights, tau);
    const residuals = new Float64Array(y.length);
    return tau.map((level, k) => {
      for (let i = 0; i < y.length; i++) residuals[i] = y[i] - centres[k];
      return checkLoss(residuals, level, weights);
    });
  }
  return withWorkspace(y.length, (space) => {
    const values = space.copy(y);
    const positions = tau.map((level) => Math.ceil(level * y.length) - 1);
    partialSort(values, positions);
    return tau.map((level, k) => {
      const { over, under } = tally(values, values[positions[k]]);
      return level * over + (level - 1) * under;
    });
  });
}

/** R1 of Koenker and Machado (1999), and information criteria. R's include the constant of the Laplace likelihood. */
export function fitCriteria(
  regression: Regression,
  tau: readonly number[],
  losses: readonly number[],
  conventions: 'r' | 'sas',
  equalities = 0,
): Criteria[] {
  const { rows, design } = regression;
  const cols = regression.cols - equalities;
  const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return nullLosses(regression, tau).map((baseline, k) => {
    const constant = conventions === 'r' ? 1 - Math.log(tau[k] * (1 - tau[k])) : 0;
    const deviance = 2 * rows * (Math.log(losses[k] / rows) + constant);
    return {
      r1: finite(1 - losses[k] / baseline),
      adjustedR1: finite(1 - ((losses[k] / baseline) * (rows - Number(design.schema.intercept))) / (rows - cols)),
      aic: finite(deviance + 2 * cols),
      aicc: finite(deviance + (2 * cols * rows) / Math.max(0, rows - cols - 1)),
      sbc: finite(deviance + cols * Math.log(rows)),
    };
  });
}
