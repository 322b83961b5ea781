import { plus } from './algebra';
import { dot } from './products';
import { maxAbs } from './summaries';
import { times } from './vectors';

/**
 * Solves Ax = b to rounding error, for a positive semi-definite A that is known only by its products. It gives nothing
 * if the iteration does not get there.
 * @param preconditioner the diagonal of an approximate inverse of A
 */
export function conjugateGradients(
  apply: (direction: Float64Array) => Float64Array,
  right: Float64Array,
  preconditioner: Float64Array,
): Float64Array | undefined {
  const scale = maxAbs(right) || 1;
  let solution: Float64Array = new Float64Array(right.length);
  let residual: Float64Array = right.map((value) => value / scale);
  let direction = times(residual, preconditioner);
  let size = dot(residual, direction);
  const goal = 1e-28 * size;
  for (let round = 0; size > goal; round++) {
    if (round > 1000 + 10 * right.length) return undefined;
    const image = apply(direction);
    const step = size / dot(direction, image);
    solution = plus(solution, direction, step);
    residual = plus(residual, image, -step);
    const next = times(residual, preconditioner);
    const last = size;
    size = dot(residual, next);
    direction = plus(next, direction, size / last);
  }
  return times(solution, scale);
}
