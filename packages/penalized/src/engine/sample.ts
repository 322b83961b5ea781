import type { Design } from '@tauline/core';
import { column, dot, gather, isSparse, median, multiplyTransposed, PanelMatrix, range, sum } from '@tauline/numeric';
import { zeros } from '@tauline/numeric';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import { ascending, filled, support, takeWeighted, times } from '@tauline/numeric/internal';
import type { Rows } from './linear-programme';

/** A larger design is read in place, not copied to the kernels. */
const MOST_HELD_ENTRIES = 6e6;

/** Rows to fit, as plain data. With an intercept, it is column 0 of `x`. */
export interface Sample {
  readonly x: Matrix;
  readonly y: Float64Array;
  /** Further responses, which only a `Stack` reads. */
  readonly others?: readonly Float64Array[];
  /** Positive. */
  readonly weights: Float64Array;
  readonly intercept: boolean;
}

/** The different values, from the greatest down. */
export function descending(values: readonly number[]): number[] {
  return ascending(values).reverse();
}

export function sampleOf(
  { x, y, weights, schema, data }: Pick<Design, 'x' | 'y' | 'weights' | 'schema' | 'data'>,
  responses?: readonly string[],
): Sample {
  return {
    x,
    y,
    weights: weights ?? new Float64Array(y.length).fill(1),
    intercept: schema.intercept,
    ...(responses && { others: responses.map((name) => data.numbers(name)) }),
  };
}

/** The sample with the response of one of `count` planes, which are listed response by response. */
export function sampleOfPlane(sample: Sample, plane: number, count: number): Sample {
  const responses = [sample.y, ...(sample.others ?? [])];
  return { ...sample, y: responses[Math.floor((plane * responses.length) / count)] };
}

export function subsample(sample: Sample, rows: ArrayLike<number>): Sample {
  const { intercept, others } = sample;
  return {
    ...takeWeighted(sample, rows),
    intercept,
    ...(others && { others: others.map((each) => gather(each, rows)) }),
  };
}

/** X'v in place. For a single pass over a wide matrix, that beats copying it to the kernels. */
function columnProducts(x: Matrix, v: Float64Array): Float64Array {
  return isSparse(x) ? multiplyTransposed(x, v) : filled(x.cols, (j) => dot(column(x, j), v));
}

/** A sample with centred and scaled columns. The original matrix stays as it is, so a sparse one stays sparse. */
export class Scaled {
  readonly rows: number;
  readonly cols: number;
  /** The first column that is not the intercept. */
  readonly first: number;
  /** They add up to 1. */
  readonly weights: Float64Array;
  /** The response less `shift`. */
  readonly y: Float64Array;
  readonly shift: number;
  #panels: PanelMatrix | undefined;
  readonly centre: Float64Array;
  /** What each column is multiplied by: 0 for a constant one. */
  readonly factor: Float64Array;
  /** The root mean square of each column once scaled. */
  readonly size: Float64Array;

  /** @param standardize `'norm'` divides by the root mean square, where `true` takes the divisor n − 1 */
  constructor(
    readonly sample: Sample,
    standardize: boolean | 'norm',
    centreResponse = true,
  ) {
    const { x, y, intercept } = sample;
    const total = sum(sample.weights);
    const count = sample.weights.every(Number.isInteger) ? total : x.rows;
    const weights = sample.weights.map((weight) => weight / total);
    this.weights = weights;
    this.rows = x.rows;
    this.cols = x.cols;
    this.first = Number(intercept);
    this.shift = intercept && centreResponse ? median(y) : 0;
    this.y = y.map((value) => value - this.shift);
    this.centre = intercept ? columnProducts(x, weights).fill(0, 0, 1) : new Float64Array(x.cols);
    this.factor = new Float64Array(x.cols).fill(1);
    this.size = this.factor.slice();
    const values = new Float64Array(x.rows);
    for (let j = this.first; j < x.cols; j++) {
      this.#read(j, values);
      let square = 0;
      for (let i = 0; i < x.rows; i++) square += weights[i] * values[i] * values[i];
      const constant = square === 0 || (intercept && values.every((value) => value === values[0]));
      const correction = standardize === true && count > 1 ? count / (count - 1) : 1;
      if (constant) this.factor[j] = 0;
      else if (standardize) this.factor[j] = 1 / Math.sqrt(square * correction);
      this.size[j] = Math.sqrt(square) * this.factor[j];
    }
  }

  #read(j: number, out: Float64Array): void {
    const { x } = this.sample;
    const centre = this.centre[j];
    const factor = this.factor[j];
    if (isSparse(x)) {
      out.fill(-centre * factor);
      for (let k = x.colStart[j]; k < x.colStart[j + 1]; k++) out[x.rowIndex[k]] = (x.values[k] - centre) * factor;
    } else for (let i = 0, start = j * x.rows; i < x.rows; i++) out[i] = (x.data[start + i] - centre) * factor;
  }

  take(columns: readonly number[]): DenseMatrix {
    const out = zeros(this.rows, columns.length);
    columns.forEach((j, k) => this.#read(j, out.data.subarray(k * this.rows, (k + 1) * this.rows)));
    return out;
  }

  /** Keeps the matrix within reach of the kernels, for many calls of `scores`, until the result is called. */
  hold(): () => void {
    const { x } = this.sample;
    if (this.#panels || isSparse(x) || x.data.length > MOST_HELD_ENTRIES) return () => {};
    const panels = new PanelMatrix(x);
    this.#panels = panels;
    return () => {
      if (this.#panels === panels) this.#panels = undefined;
      panels.release();
    };
  }

  scores(dual: Float64Array): Float64Array {
    const scores = this.#panels?.multiplyTransposed(dual) ?? columnProducts(this.sample.x, dual);
    const total = sum(dual);
    for (let j = 0; j < this.cols; j++) scores[j] = (scores[j] - this.centre[j] * total) * this.factor[j];
    return scores;
  }

  rowsAt(level: number): Rows {
    return { y: this.y, weights: this.weights, rowTau: new Float64Array(this.rows).fill(level) };
  }

  /** Coefficients of the scaled columns, as coefficients of the original ones. */
  toOriginal(beta: Float64Array): Float64Array {
    const out = new Float64Array(this.cols);
    let intercept = this.shift;
    for (const j of support(beta)) {
      out[j] = beta[j] * this.factor[j] || 0;
      intercept -= out[j] * this.centre[j];
    }
    if (this.first) out[0] += intercept;
    return out;
  }

  /** The `count` columns that are most correlated with the response (Fan and Lv 2008). */
  screen(count: number): Set<number> {
    const scores = this.scores(times(this.y, this.weights));
    const strength = (j: number): number => Math.abs(scores[j]) / this.size[j] || 0;
    const slopes = range(this.cols).slice(this.first);
    return new Set(slopes.sort((a, b) => strength(b) - strength(a)).slice(0, count));
  }
}
