import type { DenseMatrix } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';

export function repeated<Value>(value: Value, length: number): Value[] {
  return new Array<Value>(length).fill(value);
}

/** Every pair of an x and a y; x varies fastest. */
export function crossed(xs: Float64Array, ys: Float64Array): [x: Float64Array, y: Float64Array] {
  const cells = new Float64Array(xs.length * ys.length);
  return [cells.map((_, i) => xs[i % xs.length]), cells.map((_, i) => ys[Math.floor(i / xs.length)])];
}

/** A + factor·B. */
export function sumOf(a: DenseMatrix, b: DenseMatrix, factor = 1): DenseMatrix {
  return { ...a, data: plus(a.data, b.data, factor) };
}

export function addToDiagonal(a: DenseMatrix, values: ArrayLike<number>): DenseMatrix {
  const data = a.data.slice();
  for (let j = 0; j < a.cols; j++) data[j * a.rows + j] += values[j];
  return { ...a, data };
}

/** The broken line through (x, y), for ascending x, held level beyond its ends. */
export function interpolate(x: ArrayLike<number>, y: ArrayLike<number>, at: Float64Array): Float64Array {
  const last = x.length - 1;
  let k = 0;
  return at.map((point) => {
    if (point <= x[0] || point >= x[last]) return y[point <= x[0] ? 0 : last];
    while (x[k] > point) k--;
    while (x[k + 1] <= point) k++;
    return point === x[k] ? y[k] : y[k] + ((point - x[k]) / (x[k + 1] - x[k])) * (y[k + 1] - y[k]);
  });
}
