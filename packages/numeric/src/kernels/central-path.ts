/**
 * The passes of an interior-point step. `path` holds eleven vectors of length m, one after another: the slacks z and v,
 * the parts s and w of the residual, the weights q, the changes dz, ds and dw, the residuals, the duals and the rates.
 */
export interface PathKernels {
  /**
   * Starts a Newton step towards the products z·s = v·w = `target`. A predictor first sets q = z·v / (s·v + w·z); a
   * corrector adds the last step's second-order terms. Leaves in the rates the vector whose X' drives the step.
   */
  aimPath(m: number, path: Float64Array, target: number, corrector: boolean): void;
  /**
   * Completes dz, ds and dw, once the rates are X times the step. Raises `limits[0]` and `limits[1]` to the greatest
   * shares of a slack and of a part that a whole step would use up.
   */
  boundPath(m: number, path: Float64Array, limits: Float64Array): void;
  /** Σ z·s + v·w after steps of these lengths, which are made only if `taken`. */
  stepPath(m: number, path: Float64Array, dualStep: number, primalStep: number, taken: boolean): number;
}

function vectorsOf(m: number, path: Float64Array): Float64Array[] {
  return Array.from({ length: 11 }, (_, k) => path.subarray(k * m));
}

export const scalarPathKernels: PathKernels = {
  aimPath(m, path, target, corrector) {
    const [z, v, s, w, q, dz, ds, dw, residuals, dual, rates] = vectorsOf(m, path);
    for (let i = 0; i < m; i++) {
      if (!corrector) q[i] = (z[i] * v[i]) / (s[i] * v[i] + w[i] * z[i]);
      // The wanted change in each product, over its slack.
      const sAim = corrector ? (target - dz[i] * ds[i]) / z[i] : 0;
      const wAim = corrector ? (target + dz[i] * dw[i]) / v[i] : 0;
      ds[i] = sAim - s[i];
      dw[i] = wAim - w[i];
      dz[i] = q[i] * (residuals[i] + sAim - wAim);
      rates[i] = dz[i] + dual[i];
    }
  },
  boundPath(m, path, limits) {
    const [z, v, s, w, q, dz, ds, dw, , , rates] = vectorsOf(m, path);
    for (let i = 0; i < m; i++) {
      dz[i] -= q[i] * rates[i];
      ds[i] -= s[i] * (dz[i] / z[i]);
      dw[i] += w[i] * (dz[i] / v[i]);
      limits[0] = Math.max(limits[0], -dz[i] / z[i] || 0, dz[i] / v[i] || 0);
      limits[1] = Math.max(limits[1], -ds[i] / s[i] || 0, -dw[i] / w[i] || 0);
    }
  },
  stepPath(m, path, dualStep, primalStep, taken) {
    const [z, v, s, w, , dz, ds, dw, residuals, dual, rates] = vectorsOf(m, path);
    let gap = 0;
    for (let i = 0; i < m; i++) {
      const change = dualStep * dz[i];
      gap += (z[i] + change) * (s[i] + primalStep * ds[i]) + (v[i] - change) * (w[i] + primalStep * dw[i]);
      if (!taken) continue;
      z[i] += change;
      v[i] -= change;
      s[i] += primalStep * ds[i];
      w[i] += primalStep * dw[i];
      dual[i] += change;
      residuals[i] -= primalStep * rates[i];
    }
    return gap;
  },
};
