import { defineTask, type Runtime } from '@tauline/core';
import { checkLoss, median, Random, residualsOf, sum } from '@tauline/numeric';
import type { Fold } from '@tauline/resample';
import { closing, Fitter } from '../engine/fitter';
import { pivotQuantile } from '../engine/pivot';
import { filled, Scaled, subsample, support, type Sample } from '../engine/sample';
import { Stack } from '../engine/stack';
import { fusedCost, LossBounds, type FusedCosts } from './loss-bounds';

export interface JointSpec {
  readonly method: 'dantzig' | 'fused-adaptive-lasso';
  readonly tau: readonly number[];
  readonly pilotLambda?: number;
  readonly fusion?: number;
  readonly gamma: number;
  readonly lossBounds?: readonly number[];
  /** By slope, then by level or by gap between levels. */
  readonly sizeWeights?: readonly (readonly number[])[];
  readonly changeWeights?: readonly (readonly number[])[];
  readonly standardize: boolean;
  readonly seed: number;
}

export interface JointFits {
  readonly stack: Stack;
  readonly pilot: { readonly lambda: number; readonly sizes: readonly number[]; readonly threshold: number };
  /** One for each value of the grid, on the scaled columns. */
  readonly fits: readonly { beta: Float64Array; objective: number; bounds?: Float64Array }[];
}

/** The recipe of Park, He and Zhou (2017) at each slack h, or the fused adaptive lasso at each λ. */
export function jointFits(runtime: Runtime, sample: Sample, spec: JointSpec, grid: readonly number[]): JointFits {
  const { tau } = spec;
  const scaled = new Scaled(sample, spec.standardize && 'norm');
  const { rows, cols, first, size } = scaled;
  const [stack, levels] = [new Stack(scaled, tau), tau.length];
  const lambda = spec.pilotLambda ?? 1.1 * pivotQuantile(scaled, tau, new Random(spec.seed));
  const pilots = closing(new Fitter(runtime, new Stack(scaled, [0.5])), (fitter) =>
    tau.map((level) => {
      fitter.data = { y: scaled.y, weights: scaled.weights, rowTau: filled(rows, () => level) };
      return fitter.solve({
        l1: filled(cols, (j) =>
          j < first ? 0 : size[j] > 0 ? lambda * Math.sqrt(level * (1 - level)) * size[j] : Infinity,
        ),
      });
    }),
  );
  const start = filled(stack.cols, (c) => pilots[c % levels].beta[stack.source[c]]);
  const sizes = pilots.map(({ beta }) => support(beta, first).length);
  const complexity = (Math.max(1, first + Math.max(...sizes)) * Math.log(Math.max(2, cols))) / rows;
  const pilot = { lambda, sizes, threshold: 0.1 * Math.sqrt(complexity) };

  const adaptive = spec.method === 'fused-adaptive-lasso';
  const weigh = (value: number): number =>
    adaptive
      ? Math.abs(value) ** -spec.gamma
      : Math.min(1, Math.max(0, (3.7 - Math.abs(value) / pilot.threshold) / 2.7));
  const pull = spec.fusion ?? (adaptive ? 1 : 0.4 * Math.min(...tau.slice(1).map((level, k) => level - tau[k])));
  const costs: FusedCosts = {
    l1: start.map((value, c) => {
      const j = stack.source[c];
      return j < first ? 0 : size[j] === 0 ? Infinity : (spec.sizeWeights?.[j - first][c % levels] ?? weigh(value));
    }),
    fusion: start.map((value, c) => {
      const [j, k] = [stack.source[c], c % levels];
      if (j < first || k === 0 || pull === 0) return 0;
      return (
        (pull * (spec.changeWeights?.[j - first][k - 1] ?? weigh(value - start[c - 1]))) /
        (adaptive ? 1 : tau[k] - tau[k - 1])
      );
    }),
  };
  if (adaptive) {
    const fits = closing(new Fitter(runtime, stack), (fitter) =>
      grid.map((value) => {
        const times = (cost: number): number => (cost === Infinity ? cost : cost * value);
        const { beta, loss } = fitter.solve({ l1: costs.l1.map(times), fusion: costs.fusion.map(times) });
        return { beta, objective: loss + value * fusedCost(costs, beta) };
      }),
    );
    return { stack, pilot, fits };
  }
  const spreads = pilots.map(({ residuals }) => median(residuals.map(Math.abs)) * complexity);
  const fits = closing(new LossBounds(runtime, stack, costs, start), (solver) =>
    grid.map((slack) => {
      const bounds = Float64Array.from(spec.lossBounds ?? pilots.map(({ loss }, k) => loss + slack * spreads[k]));
      const beta = solver.solve(bounds);
      return { beta, bounds, objective: fusedCost(costs, beta) };
    }),
  );
  return { stack, pilot, fits };
}

/** The held-out check loss, summed over the levels, at each value of the grid. */
export const jointFold = defineTask({
  name: 'dantzig-fold',
  run(
    { sample, spec, grid }: { sample: Sample; spec: JointSpec; grid: readonly number[] },
    { train, test }: Fold,
    { runtime },
  ): number[] {
    const [{ stack, fits }, held] = [jointFits(runtime, subsample(sample, train), spec, grid), subsample(sample, test)];
    return fits.map(
      ({ beta }) =>
        sum(
          stack
            .split(beta)
            .map((each, k) => checkLoss(residualsOf(held, stack.scaled.toOriginal(each)), spec.tau[k], held.weights)),
        ) / sum(held.weights),
    );
  },
});
