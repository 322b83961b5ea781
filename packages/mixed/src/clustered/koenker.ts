// Koenker (2004): minimise Σₖ ωₖ Σ ρ_τₖ(y − x'βₖ − uᵢ) + λΣ|uᵢ|, or + λΣuᵢ², over one level or several.
import { requireSolved } from '@tauline/core';
import { effectColumns, MixedEquations, type RandomBlock } from '@tauline/likelihood/reml';
import { column, dot, extent, multiply, Random, range, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, difference, logGrid, plus, solveNormalEquations } from '@tauline/numeric/internal';
import { chooseCandidate, copiesOf, summariseFolds } from '@tauline/resample/internal';
import { reweight } from '../reweight';
import { residualScale, warnUnconverged, type Tools } from '../shared';
import type { LevelFit, MixedOptions } from './options';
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
}

interface Fitter {
  /** The coefficients, then the effects. */
  fit(lambda: number, weights: Float64Array, final: boolean): Promise<Float64Array>;
  close(): void;
}

function stackLevels({ x, y, blocks: [block] }: Sample, tau: readonly number[]): Stacked {
  const all = zeros(x.rows * tau.length, x.cols * tau.length);
  for (let j = 0; j < all.cols; j++) column(all, j).set(column(x, j % x.cols), Math.floor(j / x.cols) * x.rows);
  const ones = new Float64Array(all.rows).fill(1);
  const codes = Int32Array.from(ones, (_, i) => block.codes[i % x.rows]);
  return {
    x: all,
    y: ones.map((_, i) => y[i % x.rows]),
    block: { ...block, codes, z: { rows: all.rows, cols: 1, data: ones } },
    rowTau: ones.map((_, i) => tau[Math.floor(i / x.rows)]),
  };
}

/** One sparse linear programme: λ|u| is the median loss of a row with response 0 and weight 2λ. */
function lassoFitter({ x, y, block, rowTau }: Stacked, { runtime }: Tools): Fitter {
  const session = runtime.openSolver({ x: effectColumns(x, [block], [[[0]]]) }, { duals: false });
  const padded = (values: Float64Array, filler: number): Float64Array => {
    const all = new Float64Array(y.length + block.count).fill(filler);
    all.set(values);
    return all;
  };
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

/** The check loss of each stacked row, at some coefficients and effects. */
function rowLosses({ x, y, block, rowTau }: Stacked, solved: Float64Array): Float64Array {
  const fitted = plus(multiply(x, solved.subarray(0, x.cols)), effectOnRows(block, solved.subarray(x.cols)));
  return difference(y, fitted).map((r, i) => r * (rowTau[i] - Number(r < 0)));
}

/** Lasso penalties that fall by equal ratios from max nᵢ·Σₖ ωₖ·max(τₖ, 1 − τₖ), where every effect is 0. */
function penaltyPath(block: RandomBlock, tau: readonly number[], shares: readonly number[]): number[] {
  const steeper = tau.map((level) => Math.max(level, 1 - level));
  const flatter = tau.map((level) => Math.min(level, 1 - level));
  const top = extent(clusterSizes(block))[1] * dot(shares, steeper);
  const least = 0.1 * dot(shares, flatter);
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

/** Fits the levels together. With several values of λ, or none, it cross-validates. */
export async function fitKoenker(
  sample: Sample,
  tau: readonly number[],
  options: MixedOptions,
  tools: Tools,
): Promise<LevelFit[]> {
  const { rows, cols } = sample.x;
  const stacked = stackLevels(sample, tau);
  const { x, y } = stacked;
  const shares = options.levelWeights ?? tau.map(() => 1 / tau.length);
  const weights = y.map((_, i) => shares[Math.floor(i / rows)]);
  const scale = residualScale(sample.x, sample.y);
  const ridge = options.penalty === 'ridge';
  const grid =
    options.lambda === 'cv'
      ? penaltyPath(sample.blocks[0], tau, shares).map((each) => (ridge ? each / scale : each))
      : options.lambda.toSorted((a, b) => b - a);
  const fitter = ridge ? ridgeFitter(stacked, scale, options.maxIterations, tools) : lassoFitter(stacked, tools);
  const crossValidate = async (): Promise<LevelFit['validation']> => {
    const dealt = foldsWithinClusters(sample, options.folds, tools.random);
    const folds = Math.min(options.folds, rows);
    const losses = range(folds).map(() => new Float64Array(grid.length));
    for (const fold of range(folds)) {
      const training = weights.map((weight, i) => (dealt[i % rows] === fold ? 0 : weight));
      // The path runs to and fro, so that the solver always starts from a neighbouring penalty.
      for (const k of fold % 2 ? range(grid.length).reverse() : range(grid.length)) {
        await tools.checkpoint?.();
        const solved = await fitter.fit(grid[k], training, false);
        losses[fold][k] = dot(rowLosses(stacked, solved), difference(weights, training)) / (rows / folds);
      }
    }
    return summariseFolds(losses).map(({ loss }, k) => ({ lambda: grid[k], loss }));
  };
  try {
    const validation = grid.length > 1 ? await crossValidate() : undefined;
    const lambda = grid[validation ? chooseCandidate(validation, { margin: MARGIN }) : 0];
    const solved = await fitter.fit(lambda, weights, true);
    const effects = solved.slice(x.cols);
    const loss = rowLosses(stacked, solved);
    const objective = dot(loss, weights) + lambda * (ridge ? dot(effects, effects) : sum(effects.map(Math.abs)));
    const nonzeroEffects = effects.filter((effect) => Math.abs(effect) > 1e-9 * scale).length;
    return tau.map((_, k) => ({
      beta: solved.slice(k * cols, (k + 1) * cols),
      effects: [effects],
      warm: Float64Array.of(lambda),
      validation,
      statistics: { objective, checkLoss: sum(loss.subarray(k * rows, (k + 1) * rows)), lambda, nonzeroEffects },
    }));
  } finally {
    fitter.close();
  }
}
