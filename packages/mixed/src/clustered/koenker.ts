// Koenker (2004): minimise Σₖ ωₖ Σ ρ_τₖ(y − x'βₖ − uᵢ) + λΣ|uᵢ|, or + λΣuᵢ², over one level or several.
import { requireSolved } from '@tauline/core';
import { effectColumns, MixedEquations, type RandomBlock } from '@tauline/likelihood/reml';
import { column, dot, extent, multiply, range, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { reweight } from '../reweight';
import { difference, leastSquares, plus, residualScale, warnUnconverged, type Tools } from '../shared';
import type { LevelFit, MixedOptions } from './options';
import { clusterSizes, dealWithinClusters, effectOnRows, type Sample } from './sample';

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
  const start = multiply(x, leastSquares(x, y));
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

/** Fits the levels together. With several values of λ, or none, it cross-validates on rows held out within clusters. */
export async function fitKoenker(
  sample: Sample,
  tau: readonly number[],
  options: MixedOptions,
  tools: Tools,
): Promise<LevelFit[]> {
  const { rows, cols } = sample.x;
  const stacked = stackLevels(sample, tau);
  const { x, y, block, rowTau } = stacked;
  const shares = options.levelWeights ?? tau.map(() => 1 / tau.length);
  const weights = y.map((_, i) => shares[Math.floor(i / rows)]);
  const [scale, ridge] = [residualScale(sample.x, sample.y), options.penalty === 'ridge'];
  const losses = (solved: Float64Array): Float64Array =>
    difference(y, plus(multiply(x, solved.subarray(0, x.cols)), effectOnRows(block, solved.subarray(x.cols)))).map(
      (r, i) => r * (rowTau[i] - Number(r < 0)),
    );
  // From this λ on, the lasso sets every effect to 0.
  const top =
    extent(clusterSizes(sample.blocks[0]))[1] *
    dot(
      shares,
      tau.map((level) => Math.max(level, 1 - level)),
    );
  const least =
    0.1 *
    dot(
      shares,
      tau.map((level) => Math.min(level, 1 - level)),
    );
  const path = range(14).map((k) => top * (least / top) ** (k / 13));
  const grid =
    options.lambda === 'cv'
      ? path.map((each) => (ridge ? each / scale : each))
      : options.lambda.toSorted((a, b) => b - a);
  const fitter = ridge ? ridgeFitter(stacked, scale, options.maxIterations, tools) : lassoFitter(stacked, tools);
  try {
    const validation = grid.map((lambda) => ({ lambda, loss: 0 }));
    const dealt = grid.length > 1 && dealWithinClusters(sample.blocks[0], options.folds, tools.random);
    for (let fold = 0; dealt && fold < Math.min(options.folds, rows); fold++) {
      const training = weights.map((weight, i) => (dealt[i % rows] === fold ? 0 : weight));
      for (const row of fold % 2 ? validation.toReversed() : validation) {
        await tools.checkpoint?.();
        row.loss += dot(losses(await fitter.fit(row.lambda, training, false)), difference(weights, training)) / rows;
      }
    }
    const { lambda } = validation.reduce((held, row) => (row.loss < held.loss * (1 - 1e-9) ? row : held));
    const solved = await fitter.fit(lambda, weights, true);
    const [effects, loss] = [solved.slice(x.cols), losses(solved)];
    const objective = dot(loss, weights) + lambda * (ridge ? dot(effects, effects) : sum(effects.map(Math.abs)));
    const nonzeroEffects = effects.filter((effect) => Math.abs(effect) > 1e-9 * scale).length;
    return tau.map((_, k) => ({
      beta: solved.slice(k * cols, (k + 1) * cols),
      effects: [effects],
      warm: Float64Array.of(lambda),
      validation: dealt ? validation : undefined,
      statistics: { objective, checkLoss: sum(loss.subarray(k * rows, (k + 1) * rows)), lambda, nonzeroEffects },
    }));
  } finally {
    fitter.close();
  }
}
