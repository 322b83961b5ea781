import type { Design, Runtime } from '@tauline/core';
import { clusterScores, stackInfluences, type Grouping } from '@tauline/inference/internal';
import { mean, product, residualsOf, type DenseMatrix } from '@tauline/numeric';
import { inverseCurvature, sequence } from '@tauline/numeric/internal';
import { powellDensities } from '../engine/covariance';
import { Stack } from '../engine/stack';
import { Submodel, tied } from '../engine/submodel';
import type { SelectedUncertainty } from '../planes';
import type { Setting } from './search';

/** A residual under this share of their mean size is rounding error. */
const ROUNDING = 1e-10;

/** The model on the selected parts, with any zero sum built in by log-ratios to the last of them. */
export function logContrasts({ scaled, ordinary }: Setting, selected: readonly number[], zeroSum: boolean): Submodel {
  const stack = new Stack(scaled, [0.5]);
  if (!zeroSum) return Submodel.on(stack, [...ordinary, ...selected]);
  const base = selected[selected.length - 1];
  const ratios = selected.slice(0, -1).map((j) => ({ at: Int32Array.of(j, base), values: Float64Array.of(1, -1) }));
  return new Submodel(stack, [...ordinary.map((j) => tied([j])), ...ratios]);
}

/** The fit of a model at one level, on all the centred columns. */
export function refitAt(
  runtime: Runtime,
  model: Submodel,
  tau: number,
): { beta: Float64Array; residuals: Float64Array } {
  const rows = model.stack.scaled.rowsAt(tau);
  const parameters = model.refit(runtime, rows);
  const residuals = parameters.length > 0 ? residualsOf({ x: model.x, y: rows.y }, parameters) : rows.y;
  return { beta: model.expand(parameters), residuals };
}

interface FittedLevel {
  readonly model: Submodel;
  readonly tau: number;
  readonly residuals: Float64Array;
}

/** Each subject's influence on the parameters, H⁻¹·Σ (τ − 1[rᵢ < 0])·xᵢ over its rows: a row for each subject. */
function influences({ model: { x }, tau, residuals }: FittedLevel, subjects: Grouping): DenseMatrix | null {
  const bread = subjects.levels.length > x.cols ? inverseCurvature(x, powellDensities(residuals, tau)) : undefined;
  const noise = ROUNDING * mean(residuals.map(Math.abs));
  const scores = residuals.map((r) => tau - Number(r < -noise));
  return bread ? product(clusterScores(x, scores, subjects), bread) : null;
}

/** The cluster sandwich of all levels together. Without `cluster`, each row is a subject. */
export function clusterSandwich(levels: readonly FittedLevel[], { cluster, rows }: Design): SelectedUncertainty {
  const subjects = cluster ?? { codes: sequence(rows.length), levels: rows };
  const { roots } = stackInfluences(levels.map((level) => influences(level, subjects)));
  return { method: 'kernel', correlation: 1, free: levels.flatMap(({ model }, k) => model.freeCoefficients(roots[k])) };
}
