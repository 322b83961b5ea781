import { refuseOption, type Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { dot, sum } from '@tauline/numeric';
import { logGrid } from '@tauline/numeric/internal';
import { fenced } from '../engine/fence';
import { Fitter } from '../engine/fitter';
import type { Penalty } from '../engine/linear-programme';
import { Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { choosePilot } from '../engine/validation';
import type { Spec } from './options';

/**
 * The first fit, behind adaptive weights and one-step estimates.
 * @param factors for each column of the stack; Infinity for those left out
 */
export function pilotFit(runtime: Runtime, stack: Stack, factors: Float64Array, spec: Spec): Float64Array {
  const { scaled, tau } = stack;
  const wide = new Set(stack.source.filter((_, c) => factors[c] < Infinity)).size >= scaled.rows;
  const usual = wide ? 'ridge' : 'unpenalized';
  const kind = spec.pilot === 'auto' ? usual : spec.pilot;
  if (kind === 'unpenalized' && wide)
    refuseOption('pilot', 'needs more rows than columns to be "unpenalized". Use "ridge" or "lasso"');
  const costs = (lambda: number): Float64Array =>
    factors.map((factor) => (factor === Infinity ? factor : factor && lambda));
  const penaltyAt = (lambda: number): Penalty =>
    kind === 'ridge' ? { l1: costs(0), l2: factors.map((factor) => factor && lambda) } : { l1: costs(lambda) };
  const fit = (on: Stack, lambdas: readonly number[]): Float64Array[] =>
    closing(new Fitter(runtime, on, { tolerance: 1e-6 }), (fitter) =>
      lambdas.map((lambda) => fitter.solve(penaltyAt(lambda)).beta),
    );
  if (kind === 'unpenalized') return fit(stack, [0])[0];

  const size = sum(scaled.size) / scaled.cols;
  const grid =
    kind === 'ridge'
      ? logGrid((30 * size * size) / (dot(scaled.weights, fenced(scaled.y).map(Math.abs)) || 1), 1e-3, 7)
      : logGrid(0.4 * size, 0.03, 12);
  const chosen = choosePilot(scaled.sample, spec.seed, (train, held) => {
    const part = new Stack(new Scaled(train, spec.standardize), tau, stack.shared, spec.levelWeights);
    return fit(part, grid).map((beta) => part.summedLoss(held, beta));
  });
  return fit(stack, [grid[chosen]])[0];
}
