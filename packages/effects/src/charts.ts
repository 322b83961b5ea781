import { coefficientChart, type Chart, type Fit, type Mark } from '@tauline/core';
import { numbersOf } from '@tauline/core/internal';
import { bands } from '@tauline/inference';

/** The limits that hold a coefficient at all the levels at once. One level has no such band. */
function uniformMarks(fit: Fit, panel: string): Mark[] {
  const bounded = fit.coefficients.filter(({ term, stdError }) => term === panel && typeof stdError === 'number');
  if (bounded.length < 2) return [];
  const rows = bands(fit, { terms: panel, level: fit.options.level as number }).map((row) => ({ ...row }));
  const x = numbersOf(rows, 'tau');
  const line = { type: 'line', panel, series: 'Uniform band', dashed: true, x } as const;
  return ['lower', 'upper'].map((side) => ({ ...line, y: numbersOf(rows, side) }));
}

/** Some coefficients against the level, with their pointwise and uniform bands. */
export function effectChart(fit: Fit, title: string, terms: readonly string[]): Chart {
  const rows = fit.coefficients.filter(({ term }) => terms.includes(term));
  return coefficientChart(rows, { title, series: 'Estimate', more: (panel) => uniformMarks(fit, panel) });
}

/** Several quantile functions, by name. */
export function quantileChart(tau: readonly number[], response: string, curves: ReadonlyMap<string, number[]>): Chart {
  const marks = [...curves].flatMap(([series, y]): Mark[] => [
    { type: 'line', series, x: tau, y },
    { type: 'points', series, x: tau, y },
  ]);
  return { title: `The quantiles of ${response}`, x: { label: 'Quantile level' }, y: { label: response }, marks };
}
