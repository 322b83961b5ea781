import type { Evaluation } from '@tauline/likelihood';
import { multiply, multiplyTransposed, sortOrder } from '@tauline/numeric';
import { normalCdf, normalLogCdf } from '@tauline/numeric/special';
import type { LatentData } from '../latent/likelihood';
import { difference } from '../shared';

/** log(Φ(high) − Φ(low)), taken in the tail where it is accurate. */
function logNormalMass(low: number, high: number): number {
  if (low > -high) return logNormalMass(-high, -low);
  if (low > -30) return Math.log(Math.max(0, normalCdf(high) - normalCdf(low)));
  const top = normalLogCdf(high);
  return low === -Infinity ? top : top + Math.log(-Math.expm1(Math.min(0, normalLogCdf(low) - top)));
}

/** Writes the `count` rows from `first` to `rows`, in order of their residuals. */
function sortRows(r: Float64Array, first: number, count: number, rows: Int32Array): void {
  if (count > 40) return rows.set(sortOrder(r.subarray(first, first + count)).map((k) => first + k));
  for (let k = 0; k < count; k++) {
    let at = k;
    for (; at > 0 && r[rows[at - 1]] > r[first + k]; at--) rows[at] = rows[at - 1];
    rows[at] = first + k;
  }
}

/**
 * The likelihood of asymmetric Laplace errors around a normal intercept u, and its gradient, at θ = (β, ψ, log σ).
 * Between a cluster's sorted residuals the integrand is exp(a + bu) times a normal density, which has a closed form.
 */
export function exactLikelihood({ x, y, starts }: LatentData, tau: number, theta: Float64Array): Evaluation {
  const [psi, sigma] = [theta[x.cols], Math.exp(theta[x.cols + 1])];
  const r = difference(y, multiply(x, theta.subarray(0, x.cols)));
  const [rows, logs, edges] = [new Int32Array(r.length), new Float64Array(r.length + 1), new Float64Array(r.length)];
  const pulls = new Float64Array(r.length);
  let [value, byPsi, byLogSigma] = [r.length * Math.log((tau * (1 - tau)) / sigma), 0, -r.length];
  for (let i = 0; i + 1 < starts.length; i++) {
    const n = starts[i + 1] - starts[i];
    sortRows(r, starts[i], n, rows);
    let a = 0;
    for (let j = 0; j < n; j++) a -= (tau * r[rows[j]]) / sigma;
    let top = -Infinity;
    for (let j = 0; j <= n; j++) {
      const b = (n * tau - j) / sigma;
      const low = j > 0 ? r[rows[j - 1]] / psi : -Infinity;
      const high = j < n ? r[rows[j]] / psi : Infinity;
      logs[j] = a + (b * psi) ** 2 / 2 + logNormalMass(low - b * psi, high - b * psi);
      top = Math.max(top, logs[j]);
      if (j === n) break;
      edges[j] = a + b * psi * high - (high * high) / 2;
      a += r[rows[j]] / sigma;
    }
    let mass = 0;
    for (let j = 0; j <= n; j++) mass += logs[j] = Math.exp(logs[j] - top);
    const total = top + Math.log(mass);
    value += total;
    // ∂ℓ/∂ψ = ψ·E[g''/g] for the errors' density g(u), whose logarithm bends by −1/σ at each residual.
    for (let j = 0, below = 0; j <= n; j++) {
      const chance = logs[j] / mass;
      below += chance;
      byPsi += psi * chance * ((n * tau - j) / sigma) ** 2;
      if (j === n) break;
      byPsi -= Math.exp(edges[j] - total) / (sigma * Math.sqrt(2 * Math.PI));
      pulls[rows[j]] = (tau - 1 + below) / sigma;
      byLogSigma += pulls[rows[j]] * r[rows[j]];
    }
  }
  return { value, gradient: Float64Array.of(...multiplyTransposed(x, pulls), byPsi, byLogSigma - psi * byPsi) };
}
