// Koenker (2004): minimise Σₖ ωₖ Σ ρ_τₖ(y − x'βₖ − uᵢ) + λΣ|uᵢ|, or + λΣuᵢ², over one level or several.
import { requireSolved, type RunContext } from '@tauline/core';
import { effectColumns, MixedEquations, type RandomBlock } from '@tauline/likelihood/reml';
import { column, dot, extent, mean, multiply, Random, range, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, difference, filled, joined, logGrid, plus, sequence } from '@tauline/numeric/internal';
import { solveNormalEquations } from '@tauline/numeric/internal';
import { chooseCandidate, copiesOf, defineTuning, scoreCandidates } from '@tauline/resample/internal';
import { reweight } from '../reweight';
import { residualScale, totalWeight, warnUnconverged, type Tools } from '../shared';
import { levelSets, type LevelFit, type MixedOptions, type Start } from './options';
import { clusterSizes, dealWithinClusters, effectOnRows, type Sample } from './sample';

/** The number of penalties that "cv" tries. */
const PATH_LENGTH = 14;
/** A smaller penalty wins only if it lowers the held-out loss by more than this share. */
const MARGIN = 1e-9;

/** The rows once for each level, with a set of coefficients for each. */
interface Stacked {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly block: RandomBlock;
  readonly rowTau: Float64Array;
  /** Each row's own weight times that of its level. */
  readonly weights: Float64Array;
}

interface Fitter {
  /** The coefficients, then the effects. */
  fit(lambda: number, weights: Float64Array, final: boolean): Promise<Float64Array>;
  close(): void;
}

function sharesOf(tau: readonly number[], { levelWeights }: MixedOptions): number[] {
  return levelWeights ?? tau.map(() => 1 / tau.length);
}

function stackLevels({ x, y, weights, blocks: [block] }: Sample, tau: readonly number[], shares: number[]): Stacked {
  const all = zeros(x.rows * tau.length, x.cols * tau.length);
  for (let j = 0; j < all.cols; j++) column(all, j).set(column(x, j % x.cols), Math.floor(j / x.cols) * x.rows);
  const ones = new Float64Array(all.rows).fill(1);
  const codes = Int32Array.from(ones, (_, i) => block.codes[i % x.rows]);
  return {
    x: all,
    y: ones.map((_, i) => y[i % x.rows]),
    block: { ...block, codes, z: { rows: all.rows, cols: 1, data: ones } },
    rowTau: ones.map((_, i) => tau[Math.floor(i / x.rows)]),
    weights: ones.map((_, i) => shares[Math.floor(i / x.rows)] * (weights?.[i % x.rows] ?? 1)),
  };
}

/** One sparse linear programme: λ|u| is the median loss of a row with response 0 and weight 2λ. */
function lassoFitter({ x, y, block, rowTau }: Stacked, { runtime }: Tools): Fitter {
  const session = runtime.openSolver({ x: effectColumns(x, [block], [[[0]]]) }, { duals: false });
  const padded = (values: Float64Array, filler: number): Float64Array =>
    joined([values, filled(block.count, () => filler)]);
  return {
    fit: async (lambda, weights) =>
      requireSolved(
        session.solve({ y: padded(y, 0), rowTau: padded(rowTau, 0.5), weights: padded(weights, 2 * lambda) }),
      ).coefficients,
    close: () => session.close(),
  };
}

/** EM steps, each a ridge regression: four times the objective has the penalty u²/θ² with θ² = 1/(4λ). */
function ridgeFitter({ x, y, block, rowTau }: Stacked, scale: number, maxIterations: number, tools: Tools): Fitter {
  const equations = new MixedEquations(x, [block]);
  const start = multiply(x, solveNormalEquations(x, y));
  return {
    async fit(lambda, weights, final) {
      const theta = Float64Array.of(0.5 / Math.sqrt(Math.max(lambda, 1e-9 / scale)));
      const precision = final ? { floor: 1e-6 * scale, tolerance: 1e-9 } : { floor: 1e-3 * scale, tolerance: 1e-4 };
      const problem = { y, tau: rowTau, weights, maxIterations, checkpoint: tools.checkpoint, ...precision };
      const { step, converged, history, lastChange } = await reweight(problem, start, (working, precisions) => {
        const solution = equations.solve(working, precisions, theta);
        return { ...solution, penalty: lambda * dot(solution.effects[0], solution.effects[0]) };
      });
      if (final && !converged) warnUnconverged(tools.warn, rowTau[0], history.length, lastChange);
      return Float64Array.from([...step.coefficients, ...step.effects[0]]);
    },
    close: () => equations.release(),
  };
}

function openFitter(stacked: Stacked, scale: number, { penalty, maxIterations }: MixedOptions, tools: Tools): Fitter {
  return penalty === 'ridge' ? ridgeFitter(stacked, scale, maxIterations, tools) : lassoFitter(stacked, tools);
}

/** The check loss of each stacked row, at some coefficients and effects. */
function rowLosses({ x, y, block, rowTau }: Stacked, solved: Float64Array): Float64Array {
  const fitted = plus(multiply(x, solved.subarray(0, x.cols)), effectOnRows(block, solved.subarray(x.cols)));
  return difference(y, fitted).map((r, i) => r * (rowTau[i] - Number(r < 0)));
}

/** Lasso penalties that fall by equal ratios from max nᵢ·Σₖ ωₖ·max(τₖ, 1 − τₖ), where every effect is 0. */
function penaltyPath(
  { weights, blocks: [block] }: Sample,
  tau: readonly number[],
  shares: readonly number[],
): number[] {
  const steeper = tau.map((level) => Math.max(level, 1 - level));
  const flatter = tau.map((level) => Math.min(level, 1 - level));
  const unit = weights ? mean(weights) : 1;
  const top = unit * extent(clusterSizes(block))[1] * dot(shares, steeper);
  const least = 0.1 * unit * dot(shares, flatter);
  return logGrid(top, least / top, PATH_LENGTH);
}

/** Each row's fold. Whole clusters would say nothing of the effects, so rows are held out within them, copies together. */
function foldsWithinClusters({ x, y, blocks: [block] }: Sample, folds: number, random: Random): Int32Array {
  const dealt = dealWithinClusters(block, folds, random);
  const copies = copiesOf([y, block.codes, ...columnsOf(x)]);
  if (!copies) return dealt;
  const foldOfOriginal = new Int32Array(copies.levels.length);
  copies.codes.forEach((code, i) => (foldOfOriginal[code] = dealt[i]));
  return copies.codes.map((code) => foldOfOriginal[code]);
}

interface Path {
  readonly stacked: Stacked;
  readonly grid: readonly number[];
  readonly scale: number;
  readonly options: MixedOptions;
}

/** The summed loss on a fold's stacked rows. Each fit starts from that of the penalty before. */
export const penaltyFold = defineTuning({
  name: 'mixed/penalty-fold',
  async score({ stacked, grid, scale, options }: Path, { test }, _path: null, task): Promise<number[]> {
    const training = stacked.weights.slice();
    for (const i of test) training[i] = 0;
    const fitter = openFitter(stacked, scale, options, { ...task, warn: () => {} });
    const losses: number[] = [];
    try {
      for (const lambda of grid) {
        const solved = await fitter.fit(lambda, training, false);
        losses.push(dot(rowLosses(stacked, solved), difference(stacked.weights, training)));
      }
    } finally {
      fitter.close();
    }
    return losses;
  },
});

/** For each level, the λ that cross-validation chooses, and the rows of the table `validation`. */
export async function choosePenalties(
  sample: Sample,
  options: MixedOptions,
  random: Random,
  context: RunContext,
): Promise<(Start & { readonly validation: object[] })[]> {
  const { lambda, penalty } = options;
  const { rows } = sample.x;
  const scale = residualScale(sample.x, sample.y);
  const count = Math.min(options.folds, rows);
  const chosen = [];
  for (const tau of levelSets(options)) {
    const shares = sharesOf(tau, options);
    const stacked = stackLevels(sample, tau, shares);
    const path = penaltyPath(sample, tau, shares).map((each) => (penalty === 'ridge' ? each / scale : each));
    const grid = lambda === 'cv' ? path : lambda.toSorted((a, b) => b - a);
    const dealt = foldsWithinClusters(sample, options.folds, random);
    const all = sequence(stacked.y.length);
    const folds = range(count).map((k) => ({
      train: all.filter((i) => dealt[i % rows] !== k),
      test: all.filter((i) => dealt[i % rows] === k),
    }));
    const plan = { folds, paths: [null], deterministic: true };
    const [scores] = await scoreCandidates(context, penaltyFold, { stacked, grid, scale, options }, plan);
    const size = totalWeight(sample) / count;
    const warm = Float64Array.of(grid[chooseCandidate(scores, { margin: MARGIN })]);
    const table = scores.map(({ loss, stdError }, k) => ({
      lambda: grid[k],
      loss: loss / size,
      stdError: stdError / size,
    }));
    chosen.push(...tau.map((level) => ({ warm, validation: table.map((row) => ({ tau: level, ...row })) })));
  }
  return chosen;
}

/** Fits the levels together. */
export async function fitKoenker(
  sample: Sample,
  tau: readonly number[],
  options: MixedOptions,
  lambda: number,
  tools: Tools,
): Promise<LevelFit[]> {
  const { rows, cols } = sample.x;
  const stacked = stackLevels(sample, tau, sharesOf(tau, options));
  const scale = residualScale(sample.x, sample.y);
  const fitter = openFitter(stacked, scale, options, tools);
  const solved = await fitter.fit(lambda, stacked.weights, true).finally(fitter.close);
  const effects = solved.slice(stacked.x.cols);
  const losses = rowLosses(stacked, solved);
  const size = options.penalty === 'ridge' ? dot(effects, effects) : sum(effects.map(Math.abs));
  const objective = dot(losses, stacked.weights) + lambda * size;
  const nonzeroEffects = effects.filter((effect) => Math.abs(effect) > 1e-9 * scale).length;
  return tau.map((_, k) => {
    const checkLoss = totalWeight(sample) * mean(losses.subarray(k * rows, (k + 1) * rows), sample.weights);
    const statistics = { objective, checkLoss, lambda, nonzeroEffects };
    return {
      beta: solved.slice(k * cols, (k + 1) * cols),
      effects: [effects],
      warm: Float64Array.of(lambda),
      statistics,
    };
  });
}
