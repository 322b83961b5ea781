import { Cholesky, fromColumns, sortOrder, zeros, type DenseMatrix } from '@tauline/numeric';
import { sweepRiskSets, type SurvivalSample } from './sample';

export interface AalenFit {
  /** The event times, for as long as the rows at risk have full rank. */
  readonly times: Float64Array;
  /** One column for each time. A row's cumulative hazard is its covariates times that column. */
  readonly cumulative: DenseMatrix;
}

/** The additive hazards model of Aalen (1989), by least squares at each event time. `x` includes the intercept. */
export function aalen({ time, event, weights }: SurvivalSample, x: DenseMatrix): AalenFit {
  const { rows, cols, data } = x;
  const atRisk = zeros(cols, cols);
  const dying = new Float64Array(cols);
  const times: number[] = [];
  const steps: Float64Array[] = [];
  let any = false;
  const join = (i: number): void => {
    any ||= event[i] > 0;
    for (let j = 0; j < cols; j++) {
      const term = (weights?.[i] ?? 1) * data[j * rows + i];
      dying[j] += event[i] * term;
      for (let k = 0; k < cols; k++) atRisk.data[j * cols + k] += term * data[k * rows + i];
    }
  };
  sweepRiskSets(time, sortOrder(time), join, (at) => {
    if (!any) return;
    const factor = new Cholesky(atRisk, 1e-11);
    if (dying.every((_, j) => factor.upper.data[j * cols + j] > 0)) {
      times.push(at);
      steps.push(factor.solve(dying));
    }
    dying.fill(0);
    any = false;
  });
  const cumulative = fromColumns(cols, steps.reverse());
  for (let k = cols; k < cumulative.data.length; k++) cumulative.data[k] += cumulative.data[k - cols];
  return { times: Float64Array.from(times).reverse(), cumulative };
}
