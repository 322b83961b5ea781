// Counterfactual quantiles from the quantile regression process (Chernozhukov, Fernández-Val and Melly 2013).
import { requireSolved, type Runtime } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { gather, range, scaleRows, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { pooledQuantiles } from './pool';

export interface Population {
  readonly x: DenseMatrix;
  /** Absent where the covariates are the reference's own, changed. */
  readonly y?: Float64Array;
  /** The positions of its rows among all. */
  readonly rows: Int32Array;
}

export interface Comparison {
  readonly reference: Required<Population>;
  readonly other: Population;
  readonly tau: readonly number[];
  /** The number of levels at which a population is fitted. */
  readonly grid: number;
}

export const GAP_TERMS = ['reference', 'total', 'structure', 'composition'];
export const CHANGE_TERMS = ['reference', 'composition'];

/** The coefficients at the levels (i − ½) / grid. */
function fitProcess(
  { x, y, weights }: { x: DenseMatrix; y: Float64Array; weights: Float64Array },
  grid: number,
  runtime: Runtime,
): Float64Array[] {
  // Since w·ρ(r) = ρ(w·r), scaling the rows once spares each level its passes over the weights.
  const scaled = times(y, weights);
  return withSolver(runtime, { x: scaleRows(x, weights) }, (session) =>
    range(grid).map((k) => requireSolved(session.solve({ y: scaled, tau: (k + 0.5) / grid })).coefficients),
  );
}

/**
 * Let Q⟨j|k⟩ be the quantile of population j's predictions at population k's rows, with 0 for the reference. Then
 * total = Q⟨1|1⟩ − Q⟨0|0⟩, structure = Q⟨1|1⟩ − Q⟨0|1⟩ and composition = Q⟨0|1⟩ − Q⟨0|0⟩.
 * @returns for each level, the values of `GAP_TERMS` or of `CHANGE_TERMS`
 */
export function decompose(comparison: Comparison, weights: Float64Array, runtime: Runtime): Float64Array[] {
  const { tau, grid } = comparison;
  const reference = { ...comparison.reference, weights: gather(weights, comparison.reference.rows) };
  const other = { ...comparison.other, weights: gather(weights, comparison.other.rows) };
  const planes = fitProcess(reference, grid, runtime);
  const base = pooledQuantiles(reference, planes, tau);
  const counterfactual = pooledQuantiles(other, planes, tau);
  if (!other.y) return tau.map((_, k) => Float64Array.of(base[k], counterfactual[k] - base[k]));
  const own = pooledQuantiles(other, fitProcess({ ...other, y: other.y }, grid, runtime), tau);
  return tau.map((_, k) =>
    Float64Array.of(base[k], own[k] - base[k], own[k] - counterfactual[k], counterfactual[k] - base[k]),
  );
}

export const decompositionDraw = defineBootstrap({
  name: 'effects/decomposition',
  draw: (comparison: Comparison, tools) => decompose(comparison, tools.weights(), tools.runtime),
});
