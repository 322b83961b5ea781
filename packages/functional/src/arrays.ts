import { column, fromColumns, range, type DenseMatrix } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';

export function repeated<Value>(value: Value, length: number): Value[] {
  return new Array<Value>(length).fill(value);
}

export function evenly(from: number, to: number, length: number): Float64Array {
  return Float64Array.from({ length }, (_, k) => (k === length - 1 ? to : from + ((to - from) * k) / (length - 1)));
}

/** The products of elements, or of each element and one number. */
export function times(a: Float64Array, b: Float64Array | number): Float64Array {
  const result = new Float64Array(a.length);
  if (typeof b === 'number') for (let i = 0; i < a.length; i++) result[i] = a[i] * b;
  else for (let i = 0; i < a.length; i++) result[i] = a[i] * b[i];
  return result;
}

export function cumulativeSum(values: Float64Array): Float64Array {
  const totals = values.slice();
  for (let h = 1; h < totals.length; h++) totals[h] += totals[h - 1];
  return totals;
}

/** Every pair of an x and a y; x varies fastest. */
export function crossed(xs: Float64Array, ys: Float64Array): [x: Float64Array, y: Float64Array] {
  const cells = new Float64Array(xs.length * ys.length);
  return [cells.map((_, i) => xs[i % xs.length]), cells.map((_, i) => ys[Math.floor(i / xs.length)])];
}

export function distinct(values: Iterable<number>): Float64Array {
  return Float64Array.from(values)
    .sort()
    .filter((value, i, all) => i === 0 || value !== all[i - 1]);
}

export function columnsOf(x: DenseMatrix): Float64Array[] {
  return range(x.cols).map((j) => column(x, j));
}

export function mapColumns(x: DenseMatrix, change: (values: Float64Array, j: number) => Float64Array): DenseMatrix {
  return fromColumns(x.rows, columnsOf(x).map(change));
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

/** Every product of a column of `a` and one of `b`; those of `a` vary fastest. */
export function rowTensor(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  return fromColumns(
    a.rows,
    columnsOf(b).flatMap((second) => columnsOf(a).map((first) => times(first, second))),
  );
}

/** The sum of squares of each row. */
export function rowSquares({ rows, cols, data }: DenseMatrix): Float64Array {
  const result = new Float64Array(rows);
  for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) result[i] += data[j * rows + i] ** 2;
  return result;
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
