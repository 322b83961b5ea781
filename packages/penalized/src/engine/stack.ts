import { checkLoss, column, median, range, residualsOf, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import { sampleOfPlane, type Sample, type Scaled } from './sample';

/**
 * A sample repeated once for each level, without the copies. Each level has its own coefficients, the one for column j
 * and level k at j·K + k; or, if `shared`, only its own intercept. With several responses, `tau` lists the levels of each in turn.
 */
export class Stack {
  readonly rows: number;
  readonly cols: number;
  readonly y: Float64Array;
  readonly rowTau: Float64Array;
  readonly weights: Float64Array;
  /** The sample's column behind each of these. */
  readonly source: Int32Array;
  /** What was taken from the response at each level. */
  readonly #shifts: number[];

  constructor(
    readonly scaled: Scaled,
    readonly tau: readonly number[],
    readonly shared = false,
    levelWeights?: readonly number[],
  ) {
    const n = scaled.rows;
    const levels = tau.length;
    const totalWeight = levelWeights ? sum(levelWeights) : levels;
    const total = shared ? totalWeight : 1;
    this.rows = n * levels;
    this.cols = shared ? scaled.cols + levels - 1 : scaled.cols * levels;
    const responses = tau.map((_, k) => sampleOfPlane(scaled.sample, k, levels).y);
    this.#shifts = responses.map((y) => (y === scaled.sample.y || !scaled.first ? scaled.shift : median(y)));
    this.y = filled(this.rows, (i) => responses[Math.floor(i / n)][i % n] - this.#shifts[Math.floor(i / n)]);
    this.rowTau = filled(this.rows, (i) => tau[Math.floor(i / n)]);
    this.weights = filled(this.rows, (i) => (scaled.weights[i % n] * (levelWeights?.[Math.floor(i / n)] ?? 1)) / total);
    this.source = Int32Array.from(range(this.cols), (c) =>
      shared ? Math.max(0, c - levels + 1) : Math.floor(c / levels),
    );
  }

  position(j: number, level: number): number {
    return this.shared && j > 0 ? j + this.tau.length - 1 : j * this.tau.length + level;
  }

  take(columns: readonly number[]): DenseMatrix {
    const base = this.scaled.take(columns.map((c) => this.source[c]));
    if (this.tau.length === 1) return base;
    const out = zeros(this.rows, columns.length);
    columns.forEach((c, m) => {
      for (let k = 0; k < this.tau.length; k++)
        if (this.position(this.source[c], k) === c) out.data.set(column(base, m), m * this.rows + k * base.rows);
    });
    return out;
  }

  scores(dual: Float64Array): Float64Array {
    const { rows, cols } = this.scaled;
    const out = new Float64Array(this.cols);
    for (let k = 0; k < this.tau.length; k++) {
      const part = this.scaled.scores(dual.subarray(k * rows, (k + 1) * rows));
      for (let j = 0; j < cols; j++) out[this.position(j, k)] += part[j];
    }
    return out;
  }

  /** The check loss of other rows, summed over them and over the levels. */
  summedLoss(held: Sample, beta: Float64Array): number {
    return sum(this.toOriginal(beta).map((plane, k) => checkLoss(residualsOf(held, plane), this.tau[k], held.weights)));
  }

  /** The coefficients of each level, on the original columns. */
  toOriginal(beta: Float64Array): Float64Array[] {
    return this.split(beta).map((plane) => this.scaled.toOriginal(plane));
  }

  /** The same on the scaled columns. */
  split(beta: Float64Array): Float64Array[] {
    return this.#shifts.map((shift, k) => {
      const plane = filled(this.scaled.cols, (j) => beta[this.position(j, k)]);
      plane[0] += shift - this.scaled.shift;
      return plane;
    });
  }
}
