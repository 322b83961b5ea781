import { Cholesky } from './cholesky';
import { scaleRows, type DenseMatrix, type Matrix } from './matrix';
import { gram, multiply, multiplyTransposed } from './products';
import { whiten } from './whiten';

function weighted(y: Float64Array, weights: Float64Array | undefined): Float64Array {
  return weights ? y.map((value, i) => value * weights[i]) : y;
}

/** The b that minimises Σ wᵢ(yᵢ − xᵢ'b)². The columns must be independent, and may have any scale and offset. */
export function leastSquares(x: DenseMatrix, y: Float64Array, weights?: Float64Array): Float64Array {
  const roots = weights?.map(Math.sqrt);
  const { z, back } = whiten(roots ? scaleRows(x, roots) : x);
  return multiply(back, multiplyTransposed(z, weighted(y, roots)));
}

/** The same b from X'WXb = X'Wy, in one pass. It is for columns that are well scaled; dependent ones get 0. */
export function solveNormalEquations(x: Matrix, y: Float64Array, weights?: Float64Array): Float64Array {
  return new Cholesky(gram(x, weights)).solve(multiplyTransposed(x, weighted(y, weights)));
}
