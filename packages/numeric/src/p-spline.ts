import { zeros, type DenseMatrix } from './matrix';

/** Knots for `bSplineBasis` that cut a range into equal intervals, and go on at that spacing past both ends. */
export function evenKnots(from: number, to: number, intervals: number, degree: number): Float64Array {
  return Float64Array.from(
    { length: intervals + 2 * degree + 1 },
    (_, k) => from + ((k - degree) * (to - from)) / intervals,
  );
}

/**
 * The P-spline penalty of Eilers and Marx (1996): one row for each difference of neighbouring coefficients.
 * @param sizes the number of splines along each axis of a tensor product, whose first axis varies fastest
 */
export function differencePenalty(sizes: readonly number[], order: number): DenseMatrix {
  const cols = sizes.reduce((count, size) => count * size, 1);
  const rows = sizes.reduce((count, size) => count + (cols / size) * Math.max(0, size - order), 0);
  const penalty = zeros(rows, cols);
  let row = 0;
  let stride = 1;
  for (const size of sizes) {
    for (let first = 0; first < cols; first++) {
      if ((Math.floor(first / stride) % size) + order >= size) continue;
      for (let k = 0, entry = (-1) ** order; k <= order; entry *= (k - order) / (k + 1), k++)
        penalty.data[(first + k * stride) * rows + row] = entry;
      row++;
    }
    stride *= size;
  }
  return penalty;
}
