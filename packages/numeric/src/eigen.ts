import { identity, takeColumns, type DenseMatrix } from './matrix';

/** Reduces A to tridiagonal form in place by Householder reflections, and returns their product. */
function tridiagonalise(a: Float64Array, n: number): Float64Array {
  const q = identity(n).data;
  const v = new Float64Array(n);
  const w = new Float64Array(n);
  for (let k = 0; k + 2 < n; k++) {
    let tail = 0;
    for (let i = k + 2; i < n; i++) tail += a[k * n + i] ** 2;
    if (tail === 0) continue;
    const first = a[k * n + k + 1];
    const length = Math.sqrt(tail + first * first) * (first > 0 ? -1 : 1);
    const scale = 1 / Math.sqrt(length * (length - first));
    for (let i = k + 1; i < n; i++) v[i] = (a[k * n + i] - (i === k + 1 ? length : 0)) * scale;
    a[k * n + k + 1] = length;

    // With H = I − vv', HAH = A − vw' − wv' for w = Av − (v'Av/2)·v.
    let half = 0;
    for (let j = k + 1; j < n; j++) {
      let sum = 0;
      for (let i = k + 1; i < n; i++) sum += a[j * n + i] * v[i];
      w[j] = sum;
      half += (sum * v[j]) / 2;
    }
    for (let j = k + 1; j < n; j++) w[j] -= half * v[j];
    for (let j = k + 1; j < n; j++) for (let i = k + 1; i < n; i++) a[j * n + i] -= v[i] * w[j] + w[i] * v[j];
    w.fill(0);
    for (let j = k + 1; j < n; j++) for (let i = 0; i < n; i++) w[i] += q[j * n + i] * v[j];
    for (let j = k + 1; j < n; j++) for (let i = 0; i < n; i++) q[j * n + i] -= w[i] * v[j];
  }
  return q;
}

/** The eigenvalues of a symmetric matrix, largest first, with the eigenvectors as columns. */
export function symmetricEigen(matrix: DenseMatrix): { values: Float64Array; vectors: DenseMatrix } {
  const n = matrix.cols;
  if (!matrix.data.every(Number.isFinite)) throw new RangeError('Eigenvalues need a matrix of finite numbers.');
  const a = matrix.data.slice();
  const q = tridiagonalise(a, n);
  const diagonal = Float64Array.from({ length: n }, (_, i) => a[i * n + i]);
  const beside = Float64Array.from({ length: n }, (_, i) => (i + 1 < n ? a[i * n + i + 1] : 0));
  const negligible =
    Number.EPSILON * diagonal.reduce((most, d, i) => Math.max(most, Math.abs(d) + Math.abs(beside[i])), 0);

  // Implicit QR steps with Wilkinson's shift, each chasing a bulge down the last unreduced block.
  for (let last = n - 1; last > 0;) {
    let first = last;
    while (first > 0 && Math.abs(beside[first - 1]) > negligible) first--;
    if (first === last) {
      last--;
      continue;
    }
    const gap = (diagonal[last - 1] - diagonal[last]) / 2;
    const edge = beside[last - 1];
    let x = diagonal[first] - diagonal[last] + (edge * edge) / (gap + (gap < 0 ? -1 : 1) * Math.hypot(gap, edge));
    let bulge = beside[first];
    for (let k = first; k < last; k++) {
      const radius = Math.hypot(x, bulge);
      const c = radius === 0 ? 1 : x / radius;
      const s = radius === 0 ? 0 : bulge / radius;
      if (k > first) beside[k - 1] = radius;
      const top = diagonal[k];
      const bottom = diagonal[k + 1];
      const off = beside[k];
      diagonal[k] = c * c * top + 2 * c * s * off + s * s * bottom;
      diagonal[k + 1] = top + bottom - diagonal[k];
      x = beside[k] = c * s * (bottom - top) + (c * c - s * s) * off;
      if (k + 1 < last) {
        bulge = s * beside[k + 1];
        beside[k + 1] *= c;
      }
      for (let i = k * n; i < (k + 1) * n; i++) {
        const left = q[i];
        q[i] = c * left + s * q[i + n];
        q[i + n] = c * q[i + n] - s * left;
      }
    }
  }
  const order = Array.from(diagonal.keys()).sort((i, j) => diagonal[j] - diagonal[i]);
  return {
    values: Float64Array.from(order, (i) => diagonal[i]),
    vectors: takeColumns({ rows: n, cols: n, data: q }, order),
  };
}
