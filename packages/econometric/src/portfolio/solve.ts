// Pessimistic portfolios (Bassett, Koenker and Kordas 2004). The mean loss in the worst share α of periods is
// min over ξ of E ρ_α(x'π − ξ)/α − E x'π. So a weighted sum of such risks is minimised, over the shares π and a ξₖ for each level, by
// one quantile regression with a copy of the rows for each level.
import type { DenseMatrix, LinearRelation, Runtime, Solution } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { constraintsOf } from '@tauline/inference/internal';
import { column, mean, sum, zeros } from '@tauline/numeric';
import { columnsOf, filled, joined, times } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';

export interface Allocation {
  /** A column for each asset. */
  readonly returns: DenseMatrix;
  readonly weights?: Float64Array;
  readonly tau: readonly number[];
  /** They add up to 1. */
  readonly levelWeights: readonly number[];
  readonly meanReturn?: number;
  readonly restrictions: readonly LinearRelation[];
}

export function meanReturns({ returns, weights }: Allocation): Float64Array {
  return Float64Array.from(columnsOf(returns), (values) => mean(values, weights));
}

/** All that the shares must satisfy. */
export function relationsOf(allocation: Allocation): LinearRelation[] {
  const { returns, meanReturn, restrictions } = allocation;
  const budget = {
    text: 'the shares add up to 1',
    coefficients: filled(returns.cols, () => 1),
    equality: true,
    value: 1,
  };
  if (meanReturn === undefined) return [budget, ...restrictions];
  const target = {
    text: `meanReturn = ${meanReturn}`,
    coefficients: meanReturns(allocation),
    equality: true,
    value: meanReturn,
  };
  return [budget, target, ...restrictions];
}

/** The coefficients are π and then each ξₖ, and the objective is the risk. */
export function allocate(allocation: Allocation, runtime: Runtime, start?: Solution): Solution {
  const { returns, tau, levelWeights } = allocation;
  const { rows, cols } = returns;
  const own = allocation.weights ?? new Float64Array(rows).fill(1);
  // A row's residual is 0 − (−x'π + ξₖ).
  const x = zeros(rows * tau.length, cols + tau.length);
  columnsOf(returns).forEach((values, j) => column(x, j).set(joined(tau.map(() => times(values, -1)))));
  tau.forEach((_, k) => column(x, cols + k).fill(1, k * rows, (k + 1) * rows));
  const padded = (ofShares: Float64Array): Float64Array => joined([ofShares, new Float64Array(tau.length)]);
  const relations = relationsOf(allocation).map((each) => ({ ...each, coefficients: padded(each.coefficients) }));
  const total = sum(own);
  // The whole objective is multiplied by the total weight, which keeps the weights near 1.
  const step = {
    y: new Float64Array(x.rows),
    rowTau: joined(tau.map((level) => new Float64Array(rows).fill(level))),
    weights: joined(tau.map((level, k) => times(own, levelWeights[k] / level))),
    linear: padded(times(meanReturns(allocation), total)),
    start,
  };
  const solution = withSolver(runtime, { x, ...constraintsOf(relations) }, (session) => session.solve(step));
  return { ...solution, objective: solution.objective / total };
}

export const portfolioDraw = defineBootstrap<{ allocation: Allocation; fit: Solution }, Float64Array[]>({
  name: 'portfolio-bootstrap',
  draw({ allocation, fit }, tools) {
    const { status, coefficients } = allocate({ ...allocation, weights: tools.weights() }, tools.runtime, fit);
    if (status !== 'optimal' && status !== 'not-unique') tools.warn('not-converged', `Its problem was ${status}.`);
    return [coefficients.slice(0, allocation.returns.cols)];
  },
});
