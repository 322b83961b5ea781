import {
  Cholesky,
  column,
  dot,
  gram,
  median,
  multiply,
  multiplyTransposed,
  SparseCholesky,
  transpose,
} from '@tauline/numeric';
import type { DenseMatrix, SparseMatrix } from '@tauline/numeric';
import { maximise } from './maximise';
import { combineRoots, effectColumns, rootWeights, type RandomBlock } from './random-blocks';

export interface MixedSolution {
  /** The weights of the blocks' `roots`, one block after another. */
  readonly theta: Float64Array;
  readonly coefficients: Float64Array;
  /** For each block, the predicted effects, level by level. */
  readonly effects: readonly Float64Array[];
  readonly fitted: Float64Array;
  /** s², the variance of a row of weight 1. */
  readonly variance: number;
  /** For each block, s²ΛΛ'. */
  readonly covariances: readonly DenseMatrix[];
  /** Minus twice the restricted log-likelihood, less the terms that are free of θ. */
  readonly deviance: number;
}

/** Added to ΛΛ', in units of a typical row's variance, so that a variance of zero still has a precision. */
const LEAST_VARIANCE = 1e-8;

/** Each effect alone, then each pair that may be correlated. Any precision matrix is a weighted sum of their squares. */
function penaltySets({ z: { cols: q }, roots }: RandomBlock): number[][] {
  const sets = Array.from({ length: q }, (_, a) => [a]);
  for (let b = 0; b < q; b++)
    for (let a = b + 1; a < q; a++) if (roots.some(({ data }) => data[b * q + a] !== 0)) sets.push([a, b]);
  return sets;
}

/**
 * The model y = Xβ + Zv + e, with v ~ N(0, s²ΛΛ') and eᵢ ~ N(0, s²/wᵢ), for one X and Z and changing y and w. Henderson's
 * equations are solved by a sparse Cholesky factor, which for one grouping factor is a small block for each level.
 * The restricted likelihood is profiled as by Bates and others (2015). Call `release` when done.
 */
export class MixedEquations {
  readonly #x: DenseMatrix;
  readonly #blocks: readonly RandomBlock[];
  readonly #sets: number[][][];
  readonly #meanSquares: number[][];
  readonly #stacked: SparseMatrix;
  readonly #factor: SparseCholesky;

  constructor(x: DenseMatrix, blocks: readonly RandomBlock[]) {
    this.#x = x;
    this.#blocks = blocks;
    this.#sets = blocks.map(penaltySets);
    this.#meanSquares = blocks.map(({ z }) =>
      Array.from({ length: z.cols }, (_, a) => dot(column(z, a), column(z, a)) / z.rows || 1),
    );
    this.#stacked = effectColumns(x, blocks, this.#sets);
    this.#factor = new SparseCholesky(this.#stacked);
  }

  /** The solution as a function of θ. */
  #profile(y: Float64Array, weights: Float64Array): (theta: Float64Array) => MixedSolution {
    const { rows, cols: p } = this.#x;
    const all = new Float64Array(this.#stacked.rows);
    for (let i = 0; i < rows; i++) all[i] = weights[i] * y[i];
    const right = multiplyTransposed(this.#stacked, all);
    const floor = LEAST_VARIANCE / median(weights);
    all.set(weights);
    return (theta) => {
      let row = rows;
      let used = 0;
      let logDeterminant = 0;
      const relative = this.#blocks.map(({ roots, count, z: { cols: q } }, b) => {
        const square = gram(transpose(combineRoots(roots, theta.subarray(used, (used += roots.length)))));
        const lifted = square.data.slice();
        for (let a = 0; a < q; a++) lifted[a * q + a] += floor / this.#meanSquares[b][a] + 1e-10 * lifted[a * q + a];
        const factor = new Cholesky({ ...square, data: lifted });
        const precision = factor.inverse().data;
        logDeterminant += count * factor.logDeterminant();
        const own = this.#sets[b].map(([a, other = a]) => precision[other * q + a]);
        this.#sets[b].forEach((set, k) => k >= q && set.forEach((a) => (own[a] -= own[k])));
        for (let level = 0; level < count; level++) for (let k = 0; k < own.length; k++) all[row++] = own[k];
        return square;
      });
      this.#factor.factor(all, 1e-15);
      const solved = this.#factor.solve(right);
      const fitted = multiply(this.#stacked, solved);
      let squares = 0;
      for (let i = 0; i < all.length; i++) squares += all[i] * ((i < rows ? y[i] : 0) - fitted[i]) ** 2;
      const variance = Math.max(squares / (rows - p), Number.MIN_VALUE);
      let from = p;
      return {
        theta,
        coefficients: solved.slice(0, p),
        effects: this.#blocks.map(({ z, count }) => solved.subarray(from, (from += z.cols * count))),
        fitted: fitted.subarray(0, rows),
        variance,
        covariances: relative.map((square) => ({ ...square, data: square.data.map((entry) => entry * variance) })),
        deviance: logDeterminant + this.#factor.logDeterminant() + (rows - p) * Math.log(variance),
      };
    };
  }

  /** Penalised least squares at a given θ. For an `'identity'` block the penalty is |v|²/θ². */
  solve(y: Float64Array, weights: Float64Array, theta: Float64Array): MixedSolution {
    return this.#profile(y, weights)(theta);
  }

  /** Chooses θ by restricted maximum likelihood, from `start` if there is one. */
  async estimate(
    y: Float64Array,
    weights: Float64Array,
    start?: Float64Array,
  ): Promise<MixedSolution & { readonly converged: boolean }> {
    const at = this.#profile(y, weights);
    const spread = 1 / Math.sqrt(median(weights));
    const usual = Float64Array.from(this.#blocks.flatMap((block) => rootWeights(block, spread)));
    // Zero is always a stationary point, so a search must not start on it.
    const first = usual.map((size, j) => {
      if (!start) return size;
      return Math.abs(start[j]) < 0.01 * size ? 0.01 * size : start[j];
    });
    const base = at(first).deviance;
    const { theta, converged } = await maximise(
      {
        parameters: Array.from(first, (value, j) => ({ name: `theta${j + 1}`, start: value })),
        evaluate: (point) => ({ value: (base - at(point).deviance) / 2 - y.length }),
      },
      { maxIterations: 50 },
    );
    return { ...at(theta), converged };
  }

  /**
   * One parabolic step in each entry of θ. It costs a small share of `estimate`, and suits an outer iteration that
   * changes y and w a little at a time.
   */
  refine(y: Float64Array, weights: Float64Array, theta: Float64Array): MixedSolution {
    const at = this.#profile(y, weights);
    const typical = median(weights);
    const units = this.#blocks.flatMap(({ roots }, b) =>
      roots.map(({ data, rows }) => (typical * this.#meanSquares[b][data.findIndex(Boolean) % rows]) ** -0.5),
    );
    return units.reduce((best, unit, j) => {
      const step = 0.01 * Math.max(Math.abs(best.theta[j]), 0.2 * unit);
      const moved = (steps: number): MixedSolution => at(best.theta.with(j, best.theta[j] + steps * step));
      const below = moved(-1).deviance;
      const above = moved(1).deviance;
      const bend = below + above - 2 * best.deviance;
      const downhill = below > above ? Infinity : -Infinity;
      const steps = bend > 0 ? (below - above) / (2 * bend) : downhill;
      const next = moved(Math.max(-30, Math.min(30, steps)));
      return next.deviance < best.deviance ? next : best;
    }, at(theta));
  }

  release(): void {
    this.#factor.release();
  }
}
