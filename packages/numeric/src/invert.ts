import { identity, type DenseMatrix } from './matrix';

/**
 * The inverse of a small square matrix that need not be symmetric, by elimination with partial pivoting.
 * @param tolerance a pivot under this share of the largest entry of its column counts as zero
 * @returns nothing if the matrix is singular
 */
export function invert(matrix: DenseMatrix, tolerance = 1e-12): DenseMatrix | undefined {
  const p = matrix.cols;
  const work = matrix.data.slice();
  const inverse = identity(p);
  for (let j = 0; j < p; j++) {
    let best = j;
    let size = 0;
    for (let i = 0; i < p; i++) {
      size = Math.max(size, Math.abs(matrix.data[j * p + i]));
      if (i > j && Math.abs(work[j * p + i]) > Math.abs(work[j * p + best])) best = i;
    }
    const factors = work.slice(j * p, (j + 1) * p);
    const pivot = factors[best];
    if (!(Math.abs(pivot) > tolerance * size)) return undefined;
    factors[best] = factors[j];
    for (const data of [work, inverse.data]) {
      for (let start = 0; start < p * p; start += p) {
        const lead = data[start + best] / pivot;
        data[start + best] = data[start + j];
        for (let i = 0; i < p; i++) data[start + i] -= lead * factors[i];
        data[start + j] = lead;
      }
    }
  }
  return inverse;
}
