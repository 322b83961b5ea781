import { Cholesky, gram, multiply, multiplyTransposed, transpose, type DenseMatrix } from '@tauline/numeric';

/** Solves (X'WX + diag(diagonal))·b = right, for positive weights and diagonal, by the smaller of two factorisations. */
export function solveRidge(
  x: DenseMatrix,
  weights: Float64Array,
  diagonal: Float64Array,
  right: Float64Array,
): Float64Array {
  const { rows, cols } = x;
  if (rows === 0) return right.map((value, j) => value / diagonal[j]);
  if (cols <= Math.max(rows, 60)) {
    const normal = gram(x, weights);
    diagonal.forEach((value, j) => (normal.data[j * cols + j] += value));
    return new Cholesky(normal, 1e-15).solve(right);
  }
  // The identity of Woodbury, with one step of refinement for the columns whose diagonal is all but zero.
  const inner = gram(
    transpose(x),
    diagonal.map((value) => 1 / value),
  );
  weights.forEach((weight, i) => (inner.data[i * rows + i] += 1 / weight));
  const factor = new Cholesky(inner, 1e-15);
  const solve = (target: Float64Array): Float64Array => {
    const pull = multiplyTransposed(
      x,
      factor.solve(
        multiply(
          x,
          target.map((value, j) => value / diagonal[j]),
        ),
      ),
    );
    return target.map((value, j) => (value - pull[j]) / diagonal[j]);
  };
  const first = solve(right);
  const reached = multiplyTransposed(
    x,
    multiply(x, first).map((value, i) => value * weights[i]),
  );
  return solve(right.map((value, j) => value - reached[j] - diagonal[j] * first[j])).map(
    (value, j) => value + first[j],
  );
}
