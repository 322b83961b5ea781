import type { Evaluation } from '@tauline/likelihood';
import { multiply, multiplyTransposed, sortOrder } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { normalCdf, normalLogCdf } from '@tauline/numeric/special';
import type { LatentData } from '../latent/likelihood';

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
 * Between a cluster's sorted residuals the integrand is exp(a + bu) times a normal density, which has a closed form:
 * over a piece from l to h it is exp(a + b²ψ²/2)·[Φ(h/ψ − bψ) − Φ(l/ψ − bψ)]. With j of the n residuals below u, the
 * slope is b = (nτ − j)/σ.
 */
export function exactLikelihood({ x, y, starts }: LatentData, tau: number, theta: Float64Array): Evaluation {
  const psi = theta[x.cols];
  const sigma = Math.exp(theta[x.cols + 1]);
  const r = difference(y, multiply(x, theta.subarray(0, x.cols)));
  const rows = new Int32Array(r.length);
  // The integral over each piece: first its logarithm, then its ratio to the largest.
  const pieces = new Float64Array(r.length + 1);
  const edges = new Float64Array(r.length);
  const scores = new Float64Array(r.length);
  let value = r.length * Math.log((tau * (1 - tau)) / sigma);
  let byPsi = 0;
  let byLogSigma = -r.length;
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
      pieces[j] = a + (b * psi) ** 2 / 2 + logNormalMass(low - b * psi, high - b * psi);
      top = Math.max(top, pieces[j]);
      if (j === n) break;
      edges[j] = a + b * psi * high - (high * high) / 2;
      a += r[rows[j]] / sigma;
    }
    let mass = 0;
    for (let j = 0; j <= n; j++) {
      pieces[j] = Math.exp(pieces[j] - top);
      mass += pieces[j];
    }
    const total = top + Math.log(mass);
    value += total;
    // ∂ℓ/∂ψ = ψ·E[g''/g] for the errors' density g(u), whose logarithm bends by −1/σ at each residual.
    for (let j = 0, below = 0; j <= n; j++) {
      const chance = pieces[j] / mass;
      below += chance;
      byPsi += psi * chance * ((n * tau - j) / sigma) ** 2;
      if (j === n) break;
      byPsi -= Math.exp(edges[j] - total) / (sigma * Math.sqrt(2 * Math.PI));
      scores[rows[j]] = (tau - 1 + below) / sigma;
      byLogSigma += scores[rows[j]] * r[rows[j]];
    }
  }
  return { value, gradient: Float64Array.of(...multiplyTransposed(x, scores), byPsi, byLogSigma - psi * byPsi) };
}
