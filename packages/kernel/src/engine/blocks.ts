import { zeros, type DenseMatrix, type PanelMatrix } from '@tauline/numeric';
import { joined } from '@tauline/numeric/internal';
import type { RidgeRows } from '@tauline/solvers/quadratic';

/** Rows that apply the same functionals to one combination of the curves. */
export interface Block {
  /** The functionals on the kernel's features, then on the free columns. */
  readonly features: PanelMatrix;
  /** The weight of each curve. */
  readonly loading: readonly number[];
  readonly target: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/**
 * The unknowns of p curves whose kernel between levels is LL', for L of p × q: q sets of `rank` feature weights, which
 * L mixes, and then p sets of `free` coefficients. No Kronecker product is formed.
 */
export class Layout {
  readonly penalized: number;
  readonly size: number;

  constructor(
    readonly rank: number,
    readonly free: number,
    readonly mixing: DenseMatrix,
  ) {
    this.penalized = rank * mixing.cols;
    this.size = this.penalized + free * mixing.rows;
  }

  /** The stretches of β that a combination of curves reads: `count` entries from `at` meet the features from `from`. */
  #stretches(loading: readonly number[]): { at: number; from: number; count: number; factor: number }[] {
    const { rank, free, mixing } = this;
    const kernelPart = Array.from({ length: mixing.cols }, (_, k) => ({
      at: k * rank,
      from: 0,
      count: rank,
      factor: loading.reduce((sum, weight, l) => sum + weight * mixing.data[k * mixing.rows + l], 0),
    }));
    const freePart = loading.map((factor, l) => ({ at: this.penalized + l * free, from: rank, count: free, factor }));
    return [...kernelPart, ...freePart].filter(({ factor }) => factor !== 0);
  }

  /** The feature weights and free coefficients of a combination of the curves. */
  combine(beta: Float64Array, loading: readonly number[], stretches = this.#stretches(loading)): Float64Array {
    const result = new Float64Array(this.rank + this.free);
    for (const { at, from, count, factor } of stretches)
      for (let j = 0; j < count; j++) result[from + j] += factor * beta[at + j];
    return result;
  }

  /** The blocks one above another. */
  stack(blocks: readonly Block[]): Omit<RidgeRows, 'linear' | 'sizes'> {
    let rows = 0;
    const placed = blocks.map((block) => {
      const start = rows;
      rows += block.target.length;
      return { ...block, stretches: this.#stretches(block.loading), start, end: rows };
    });

    return {
      penalized: this.penalized,
      target: joined(blocks.map(({ target }) => target)),
      lower: joined(blocks.map(({ lower }) => lower)),
      upper: joined(blocks.map(({ upper }) => upper)),
      multiply: (beta) => {
        const out = new Float64Array(rows);
        for (const { features, loading, stretches, start, end } of placed)
          features.multiply(this.combine(beta, loading, stretches), out.subarray(start, end));
        return out;
      },
      multiplyTransposed: (values) => {
        const out = new Float64Array(this.size);
        for (const { features, stretches, start, end } of placed) {
          const own = features.multiplyTransposed(values.subarray(start, end));
          for (const { at, from, count, factor } of stretches)
            for (let j = 0; j < count; j++) out[at + j] += factor * own[from + j];
        }
        return out;
      },
      gram: (weights) => {
        const result = zeros(this.size, this.size);
        for (const { features, stretches, start, end } of placed) {
          const own = features.gram(weights.subarray(start, end));
          for (const right of stretches) {
            for (const left of stretches.filter(({ at }) => at <= right.at)) {
              const factor = left.factor * right.factor;
              for (let j = 0; j < right.count; j++) {
                const to = (right.at + j) * this.size + left.at;
                const from = (right.from + j) * own.rows + left.from;
                for (let i = 0; i < left.count; i++) result.data[to + i] += factor * own.data[from + i];
              }
            }
          }
        }
        return result;
      },
    };
  }
}
