import type { Evaluation } from '@tauline/likelihood';
import { multiplyTransposed, residualsOf, sortOrder } from '@tauline/numeric';
import { millsRatio } from '@tauline/numeric/internal';
import type { LatentData } from '../latent/likelihood';
import { totalWeight } from '../shared';

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

/** The area beyond x under a normal curve whose height there is 1, taken away from the peak and with the sign of x. */
function signedTail(x: number): number {
  return x < 0 ? -millsRatio(-x) : millsRatio(x);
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
 * Between a cluster's sorted residuals the integrand is exp(a + bu) times a normal density: a normal curve in u/ψ with its
 * peak at bψ. Its area is a difference of two tails, plus the whole curve if the peak lies between. With the weight v of
 * the cluster's w below u, the slope is b = (wτ − v)/σ.
 */
export function exactLikelihood(data: LatentData, tau: number, theta: Float64Array): Evaluation {
  const { x, starts, weights } = data;
  const psi = theta[x.cols];
  const sigma = Math.exp(theta[x.cols + 1]);
  const r = residualsOf(data, theta.subarray(0, x.cols));
  const rows = new Int32Array(r.length);
  const slopes = new Float64Array(r.length + 1);
  const areas = new Float64Array(r.length + 1);
  // The integrand at each residual: first its logarithm, then its ratio to the highest point.
  const heights = new Float64Array(r.length);
  const scores = new Float64Array(r.length);
  let value = totalWeight(data) * Math.log((tau * (1 - tau)) / sigma);
  let byPsi = 0;
  let byLogSigma = -totalWeight(data);
  for (let i = 0; i + 1 < starts.length; i++) {
    const n = starts[i + 1] - starts[i];
    sortRows(r, starts[i], n, rows);
    let a = 0;
    slopes[0] = 0;
    for (let j = 0; j < n; j++) {
      const rate = (tau * (weights ? weights[rows[j]] : 1)) / sigma;
      a -= rate * r[rows[j]];
      slopes[0] += rate;
    }
    let top = -Infinity;
    for (let j = 0; j <= n; j++) {
      const peak = slopes[j] * psi;
      const high = j < n ? r[rows[j]] / psi : Infinity;
      const holdsPeak = (j === 0 || r[rows[j - 1]] / psi < peak) && peak <= high;
      areas[j] = holdsPeak ? ROOT_TWO_PI : 0;
      if (holdsPeak) top = a + (peak * peak) / 2;
      if (j === n) break;
      const bend = (weights ? weights[rows[j]] : 1) / sigma;
      heights[j] = a + (peak - high / 2) * high;
      top = Math.max(top, heights[j]);
      a += bend * r[rows[j]];
      slopes[j + 1] = slopes[j] - bend;
    }
    for (let j = 0; j < n; j++) {
      heights[j] = Math.exp(heights[j] - top);
      areas[j] -= heights[j] * signedTail(r[rows[j]] / psi - slopes[j] * psi);
      areas[j + 1] += heights[j] * signedTail(r[rows[j]] / psi - slopes[j + 1] * psi);
    }
    let area = 0;
    for (let j = 0; j <= n; j++) area += areas[j];
    value += top + Math.log(area / ROOT_TWO_PI);
    // ∂ℓ/∂ψ = ψ·E[g''/g] for the errors' density g(u), whose logarithm bends by −weight/σ at each residual.
    for (let j = 0, below = 0; j <= n; j++) {
      const chance = areas[j] / area;
      below += chance;
      byPsi += psi * chance * slopes[j] * slopes[j];
      if (j === n) break;
      const bend = slopes[j] - slopes[j + 1];
      byPsi -= (bend * heights[j]) / area;
      scores[rows[j]] = bend * (tau - 1 + below);
      byLogSigma += scores[rows[j]] * r[rows[j]];
    }
  }
  return { value, gradient: Float64Array.of(...multiplyTransposed(x, scores), byPsi, byLogSigma - psi * byPsi) };
}
