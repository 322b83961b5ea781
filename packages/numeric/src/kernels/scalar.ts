import { scalarPathKernels } from './central-path';
import type { Kernels } from './kernels';
import { scalarSparseKernels } from './sparse-rows';

function dotAt(n: number, a: Float64Array, aStart: number, b: Float64Array, bStart: number): number {
  let sum = 0;
  for (let i = 0; i < n; i++) sum += a[aStart + i] * b[bStart + i];
  return sum;
}

/** The kernels in plain loops: the oracle for the SIMD ones, and their stand-in where WebAssembly is unavailable. */
export const scalarKernels: Kernels = {
  ...scalarPathKernels,
  ...scalarSparseKernels,
  exp(n, x) {
    for (let i = 0; i < n; i++) x[i] = Math.exp(x[i]);
  },
  normalTrials(n, state, widths, centre, spread, out, doubtful) {
    const words = new Int32Array(state.buffer, state.byteOffset, 16);
    const next = (lane: number): number => {
      const b = words[lane + 4];
      const c = words[lane + 8];
      const word = (words[lane] + b + words[lane + 12]++) | 0;
      words[lane] = b ^ (b >>> 9);
      words[lane + 4] = c + (c << 3);
      words[lane + 8] = ((c << 21) | (c >>> 11)) + word;
      return word;
    };
    let count = 0;
    for (let i = 0; i < n; i++) {
      const low = next(2 * (i & 1));
      const z = (next(2 * (i & 1) + 1) * 2 ** -31 + (low >>> 11) * 2 ** -52) * widths[low & 255];
      out[i] = centre + spread * z;
      if (Math.abs(z) >= widths[(low & 255) + 1]) doubtful.set([i, low & 255, z], (count += 3) - 3);
    }
    return count;
  },
  dot: (n, a, b) => dotAt(n, a, 0, b, 0),
  axpy(n, alpha, x, y) {
    for (let i = 0; i < n; i++) y[i] += alpha * x[i];
  },
  multiply(m, p, alpha, x, ld, b, out) {
    for (let j = 0; j < p; j++) for (let i = 0; i < m; i++) out[i] += alpha * b[j] * x[j * ld + i];
  },
  multiplyTransposed(m, p, x, ld, v, out) {
    for (let j = 0; j < p; j++) out[j] += dotAt(m, x, j * ld, v, 0);
  },
  scaleRows(m, p, x, ld, w, out, ldOut) {
    for (let j = 0; j < p; j++) for (let i = 0; i < m; i++) out[j * ldOut + i] = w[i] * x[j * ld + i];
  },
  rowNorms(m, p, x, ld, out) {
    for (let i = 0; i < m; i++) {
      let sum = 0;
      for (let j = 0; j < p; j++) sum += x[j * ld + i] ** 2;
      out[i] = Math.sqrt(sum);
    }
  },
  cross(m, p, q, alpha, a, lda, b, ldb, c, ldc, upper) {
    for (let j = 0; j < q; j++) {
      for (let i = 0; i < (upper ? Math.min(p, j + 1) : p); i++)
        c[j * ldc + i] += alpha * dotAt(m, a, i * lda, b, j * ldb);
    }
  },
  product(m, p, q, a, lda, b, ldb, c, ldc) {
    for (let j = 0; j < q; j++) {
      scalarKernels.multiply(m, p, 1, a, lda, b.subarray(j * ldb), c.subarray(j * ldc, j * ldc + m).fill(0));
    }
  },
  cholesky(p, a, floor) {
    let rank = 0;
    for (let j = 0; j < p; j++) {
      for (let i = 0; i <= j; i++) {
        const rest = a[j * p + i] - dotAt(i, a, i * p, a, j * p);
        if (i < j) a[j * p + i] = a[i * p + i] === 0 ? 0 : rest / a[i * p + i];
        else a[j * p + j] = rest > floor[j] ? Math.sqrt(rest) : 0;
      }
      if (a[j * p + j] > 0) rank++;
      a.fill(0, j * p + j + 1, (j + 1) * p);
    }
    return rank;
  },
  solveUpper(p, r, b) {
    for (let j = p - 1; j >= 0; j--) {
      b[j] = r[j * p + j] === 0 ? 0 : b[j] / r[j * p + j];
      for (let i = 0; i < j; i++) b[i] -= b[j] * r[j * p + i];
    }
  },
  solveUpperTransposed(p, r, b) {
    for (let j = 0; j < p; j++) b[j] = r[j * p + j] === 0 ? 0 : (b[j] - dotAt(j, r, j * p, b, 0)) / r[j * p + j];
  },
  eliminate(m, p, a, k, alpha, norms) {
    for (let i = 0; i < m; i++) a[k * m + i] /= alpha[k];
    for (let j = 0; j < p; j++) {
      if (alpha[j] === 0) continue;
      if (j !== k) for (let i = 0; i < m; i++) a[j * m + i] -= alpha[j] * a[k * m + i];
      norms[j] = dotAt(m, a, j * m, a, j * m);
    }
  },
  reconcile(m, r, lower, upper, tolerance, dual, sums) {
    for (let i = 0; i < m; i++) {
      const bound = r[i] > 0 ? upper[i] : lower[i];
      const clear = Math.abs(r[i]) > tolerance;
      const next = clear ? bound : Math.min(upper[i], Math.max(lower[i], dual[i]));
      sums[0] += bound * r[i];
      if (next !== dual[i]) sums[1]++;
      if (!clear) sums[2]++;
      dual[i] = next;
    }
  },
  nearZero(m, r, spread, cutoff, out) {
    const near = new Int32Array(out.buffer, out.byteOffset, m);
    let count = 0;
    for (let i = 0; i < m; i++) if (Math.abs(r[i]) <= cutoff * spread[i]) near[count++] = i;
    return count;
  },
  lineSearch(m, r, z, dual, lower, upper, need, floor, crossings) {
    const found: [step: number, gain: number, row: number][] = [];
    for (let i = 0; i < m; i++) {
      const gain = (dual[i] - (z[i] > 0 ? lower[i] : upper[i])) * z[i];
      if (gain > 0 && Math.abs(z[i]) > floor) found.push([Math.max(0, r[i] / z[i]), gain, i]);
    }
    found.sort((a, b) => a[0] - b[0]);
    for (let k = 0; k < found.length; k++) {
      crossings.set(found[k], 3 * k);
      need -= found[k][1];
      if (need <= 0) return k;
    }
    return -1;
  },
  turnDuals(count, crossings, z, lower, upper, dual, p, x, ld, gradient) {
    for (let k = 0; k < count; k++) {
      const i = crossings[3 * k + 2];
      const bound = z[i] > 0 ? lower[i] : upper[i];
      for (let j = 0; j < p; j++) gradient[j] += (bound - dual[i]) * x[j * ld + i];
      dual[i] = bound;
    }
  },
  tally(n, x, centre, sums) {
    for (let i = 0; i < n; i++) {
      const value = x[i] - centre;
      sums[value > 0 ? 0 : 1] += value;
      sums[2] += value * value;
    }
  },
  partition(values, low, high, pivot) {
    let end = low;
    // Every value is swapped, so there is no branch to mispredict.
    for (let j = low; j <= high; j++) {
      const value = values[j];
      values[j] = values[end];
      values[end] = value;
      end += +(value < pivot);
    }
    return end;
  },
  gatherRows(count, p, x, ld, rows, out) {
    for (let j = 0; j < p; j++) for (let k = 0; k < count; k++) out[j * count + k] = x[j * ld + rows[k]];
  },
  markOver(n, x, limit) {
    let most = limit;
    for (let i = 0; i < n; i++) {
      most = Math.max(most, x[i]);
      if (!(x[i] <= limit)) x[i] = Infinity;
    }
    return most;
  },
};
