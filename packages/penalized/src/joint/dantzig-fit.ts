import type { Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { median, Random, sum } from '@tauline/numeric';
import { filled, support } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { defineTuning } from '@tauline/resample/internal';
import { Fitter, type Solved } from '../engine/fitter';
import { PIVOT_FACTOR, pivotalLassos, pivotQuantile } from '../engine/pivot';
import { Scaled, subsample, type Sample } from '../engine/sample';
import { CONCAVITY } from '../engine/shapes';
import { Stack } from '../engine/stack';
import { fusedCost, LossBounds, type FusedCosts } from './loss-bounds';
import type { Options } from './options';

/** The multiples, from Park, He and Zhou (2017), of √(s·log p/n) for the threshold and of the least gap for fusion. */
const THRESHOLD_FACTOR = 0.1;
const FUSION_FACTOR = 0.4;

/** The options, which are plain data, and the seed of the pivot. */
type JointSpec = Options & { readonly seed: number };

/** A lasso at each level. */
export interface Pilot {
  readonly lambda: number;
  readonly fits: readonly Solved[];
  /** Their coefficients, as those of the stack. */
  readonly beta: Float64Array;
  readonly sizes: readonly number[];
  /** s·log(p)/n, for the greatest size s. */
  readonly complexity: number;
  /** The size from which a slope escapes shrinkage. */
  readonly threshold: number;
}

export interface JointFit {
  /** On the scaled columns. */
  readonly beta: Float64Array;
  readonly objective: number;
  readonly bounds?: Float64Array;
}

function fitPilot(runtime: Runtime, { scaled, tau, cols, source }: Stack, spec: JointSpec): Pilot {
  const { rows, first } = scaled;
  const lambda = spec.pilotLambda ?? PIVOT_FACTOR * pivotQuantile(scaled, tau, new Random(spec.seed));
  const fits = pivotalLassos(runtime, scaled, tau, lambda);
  const beta = filled(cols, (c) => fits[c % tau.length].beta[source[c]]);
  const sizes = fits.map((fit) => support(fit.beta, first).length);
  const complexity = (Math.max(1, first + Math.max(...sizes)) * Math.log(Math.max(2, scaled.cols))) / rows;
  return { lambda, fits, beta, sizes, complexity, threshold: THRESHOLD_FACTOR * Math.sqrt(complexity) };
}

/**
 * The weights in Σ wⱼₖ|βⱼₖ| + fusion·Σ vⱼₖ|βⱼₖ − βⱼₖ₋₁|. Each follows from the pilot's size t of that slope or change. It
 * is t^(−γ) in the fused adaptive lasso. Otherwise it is SCAD's slope at t, and changes are divided by their gap in τ.
 */
function fusedCosts({ scaled, tau, source }: Stack, pilot: Pilot, spec: JointSpec): FusedCosts {
  const { first, size } = scaled;
  const isAdaptive = spec.method === 'fused-adaptive-lasso';
  const [a] = CONCAVITY.scad;
  const weigh = (value: number): number =>
    isAdaptive
      ? Math.abs(value) ** -spec.adaptivePower
      : Math.min(1, Math.max(0, (a - Math.abs(value) / pilot.threshold) / (a - 1)));
  const gaps = tau.slice(1).map((level, k) => level - tau[k]);
  const fusion = spec.fusion ?? (isAdaptive ? 1 : FUSION_FACTOR * Math.min(...gaps));
  return {
    l1: pilot.beta.map((value, c) => {
      const j = source[c];
      if (j < first) return 0;
      return size[j] === 0 ? Infinity : (spec.sizeWeights?.[j - first][c % tau.length] ?? weigh(value));
    }),
    fusion: pilot.beta.map((value, c) => {
      const j = source[c];
      const k = c % tau.length;
      if (j < first || k === 0 || fusion === 0) return 0;
      const weight = spec.changeWeights?.[j - first][k - 1] ?? weigh(value - pilot.beta[c - 1]);
      return (fusion * weight) / (isAdaptive ? 1 : gaps[k - 1]);
    }),
  };
}

/** Minimises Σₖ lossₖ + λ·cost. */
function fusedLasso(fitter: Fitter, costs: FusedCosts, lambda: number): JointFit {
  const times = (cost: number): number => (cost === Infinity ? cost : cost * lambda);
  const { beta, loss } = fitter.solve({ l1: costs.l1.map(times), fusion: costs.fusion.map(times) });
  return { beta, objective: loss + lambda * fusedCost(costs, beta) };
}

/** The recipe of Park, He and Zhou (2017) at each slack h, or the fused adaptive lasso at each λ. */
export function jointFits(
  runtime: Runtime,
  sample: Sample,
  spec: JointSpec,
  grid: readonly number[],
): { stack: Stack; pilot: Pilot; fits: JointFit[] } {
  const stack = new Stack(new Scaled(sample, spec.standardize && 'norm'), spec.tau);
  const pilot = fitPilot(runtime, stack, spec);
  const costs = fusedCosts(stack, pilot, spec);
  if (spec.method === 'fused-adaptive-lasso') {
    const fits = closing(new Fitter(runtime, stack), (fitter) =>
      grid.map((lambda) => fusedLasso(fitter, costs, lambda)),
    );
    return { stack, pilot, fits };
  }
  // The bound at each level is the pilot's loss + h·median|r|·s·log(p)/n.
  const spreads = pilot.fits.map(({ residuals }) => median(residuals.map(Math.abs)) * pilot.complexity);
  const fits = closing(new LossBounds(runtime, stack, costs, pilot.beta), (solver) =>
    grid.map((slack) => {
      const bounds = Float64Array.from(spec.lossBounds ?? pilot.fits.map(({ loss }, k) => loss + slack * spreads[k]));
      const beta = solver.solve(bounds);
      return { beta, bounds, objective: fusedCost(costs, beta) };
    }),
  );
  return { stack, pilot, fits };
}

interface FoldJob {
  readonly sample: Sample;
  readonly spec: JointSpec;
  readonly grid: readonly number[];
}

/** The held-out check loss, summed over the levels, at each value of the grid. */
export const jointTuning = defineTuning({
  name: 'dantzig-fold',
  score({ sample, spec, grid }: FoldJob, { train, test }: Fold, _path: null, { runtime }): number[] {
    const { stack, fits } = jointFits(runtime, subsample(sample, train), spec, grid);
    const held = subsample(sample, test);
    return fits.map(({ beta }) => stack.summedLoss(held, beta) / sum(held.weights));
  },
});
