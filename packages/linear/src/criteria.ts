import { checkLoss, sum } from '@tauline/numeric';
import { weightedSelect } from '@tauline/numeric/internal';
import type { Regression } from './regression';

export type Criteria = Record<'r1' | 'adjustedR1' | 'aic' | 'aicc' | 'sbc', number | null>;

/** The loss of the intercept alone at each level, or of no model at all if there is no intercept. */
function nullLosses({ y, weights, design }: Regression, tau: readonly number[]): number[] {
  if (!design.schema.intercept) return tau.map((level) => checkLoss(y, level, weights));
  const values = y.slice();
  const sizes = weights?.slice() ?? new Float64Array(y.length).fill(1);
  const total = sum(sizes);
  return tau.map((level) => {
    const centre = weightedSelect(values, sizes, values.length, level * total);
    let loss = 0;
    for (let i = 0; i < values.length; i++)
      loss += sizes[i] * (values[i] - centre) * (values[i] < centre ? level - 1 : level);
    return loss;
  });
}

/** R1 of Koenker and Machado (1999), and information criteria. R's include the constant of the Laplace likelihood. */
export function fitCriteria(
  regression: Regression,
  tau: readonly number[],
  losses: readonly number[],
  conventions: 'r' | 'sas',
): Criteria[] {
  const { rows, cols, design } = regression;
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
