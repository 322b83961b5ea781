/** A kernel on m sparse rows. Row i has the entries `starts[i]` to `starts[i + 1]`, whose columns `index` ascend. */
type OnRows<More extends unknown[]> = (
  m: number,
  starts: Int32Array,
  index: Int32Array,
  values: Float64Array,
  ...more: More
) => void;

export interface SparseKernels {
  /** out = Xb. */
  rowsMultiply: OnRows<[b: Float64Array, out: Float64Array]>;
  /** out += X'v. */
  rowsTransposed: OnRows<[v: Float64Array, out: Float64Array]>;
  /** The upper triangle of `out` (p × p) += X'·diag(w)·X. */
  rowsGram: OnRows<[w: Float64Array, p: number, out: Float64Array]>;
  /** out = √(x'Ax) for each row x, from the upper triangle of a symmetric A (p × p). */
  rowsQuadratic: OnRows<[p: number, a: Float64Array, out: Float64Array]>;
}

export const scalarSparseKernels: SparseKernels = {
  rowsMultiply(m, starts, index, values, b, out) {
    for (let i = 0; i < m; i++) {
      out[i] = 0;
      for (let k = starts[i]; k < starts[i + 1]; k++) out[i] += values[k] * b[index[k]];
    }
  },
  rowsTransposed(m, starts, index, values, v, out) {
    for (let i = 0; i < m; i++) for (let k = starts[i]; k < starts[i + 1]; k++) out[index[k]] += v[i] * values[k];
  },
  rowsGram(m, starts, index, values, w, p, out) {
    for (let i = 0; i < m; i++) {
      for (let k = starts[i]; k < starts[i + 1]; k++)
        for (let l = starts[i]; l <= k; l++) out[index[k] * p + index[l]] += w[i] * values[k] * values[l];
    }
  },
  rowsQuadratic(m, starts, index, values, p, a, out) {
    for (let i = 0; i < m; i++) {
      let total = 0;
      for (let k = starts[i]; k < starts[i + 1]; k++)
        for (let l = starts[i]; l <= k; l++)
          total += (l < k ? 2 : 1) * values[k] * values[l] * a[index[k] * p + index[l]];
      out[i] = Math.sqrt(total);
    }
  },
};
