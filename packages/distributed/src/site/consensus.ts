import { Cholesky, gram, multiply, multiplyTransposed, residualsOf, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import type { Site } from './site';

export interface ConsensusRequest {
  readonly tau: number;
  /** γ, the weight of the constraint y − Xβⱼ = r. */
  readonly gamma: number;
  /** The constraint βⱼ = β has `tie` times that weight. */
  readonly tie: number;
  /** The round of the first of `betas`. */
  readonly first: number;
  /** The consensus in successive rounds. */
  readonly betas: readonly Float64Array[];
}

/** The multipliers are kept divided by the weights of their constraints. */
interface Progress {
  readonly key: string;
  readonly solve: (b: Float64Array) => Float64Array;
  readonly rowMultipliers: Float64Array;
  readonly multipliers: Float64Array;
  residuals: Float64Array;
  round: number;
  last: Float64Array;
}

/** A site that may remember where its iteration stands. One that has forgotten can replay it. */
export type ConsensusSite = Site & { progress?: Progress };

/** (X′X + ridge·I)⁻¹, through XX′ when that is the smaller. */
function ridgeSolver(x: DenseMatrix, ridge: number): Progress['solve'] {
  const wide = x.cols > x.rows;
  const cross = gram(wide ? transpose(x) : x);
  for (let j = 0; j < cross.cols; j++) cross.data[j * cross.cols + j] += ridge;
  const factor = new Cholesky(cross);
  if (!wide) return (b) => factor.solve(b);
  return (b) => multiplyTransposed(x, factor.solve(multiply(x, b))).map((value, j) => (b[j] - value) / ridge);
}

/**
 * The site's part of consensus ADMM. With its own coefficients b and the multipliers u and δ, a round at the consensus β is
 *
 *     r ← prox of w·ρ_τ/γ at y − Xb + u,    b ← (X′X + tie·I)⁻¹(X′(y − r + u) + tie·(β − δ)),
 *     u ← u + y − Xb − r,                   δ ← δ + b − β.
 *
 * Returns nothing if it needs the rounds from the start.
 */
export function consensus(
  site: ConsensusSite,
  { tau, gamma, tie, first, betas }: ConsensusRequest,
): { proposal: Float64Array; gap: number } | null {
  const { x, y, weights } = site;
  const key = [tau, gamma, tie].join();
  let state = site.progress;
  const known = state?.key === key ? betas[state.round - first] : undefined;
  const latest = first + betas.length - 1;
  if (!state || state.round >= latest || !known?.every((value, j) => value === state?.last[j])) {
    if (first > 0) return null;
    const rowMultipliers = new Float64Array(x.rows);
    const multipliers = new Float64Array(x.cols);
    const solve = ridgeSolver(x, tie);
    const residuals = residualsOf(site, betas[0]);
    state = { key, solve, rowMultipliers, multipliers, residuals, round: -1, last: betas[0] };
    site.progress = state;
  }
  const { rowMultipliers: u, multipliers: delta } = state;
  let own = state.last;
  let gap = 0;
  while (state.round < latest) {
    state.round++;
    const beta = betas[state.round - first];
    state.last = beta;
    const split = state.residuals.map((residual, i) => {
      const a = residual + u[i];
      const reach = (weights ? weights[i] : 1) / gamma;
      return Math.max(0, a - tau * reach) - Math.max(0, -a - (1 - tau) * reach);
    });
    const target = y.map((value, i) => value - split[i] + u[i]);
    own = state.solve(multiplyTransposed(x, target).map((value, j) => value + tie * (beta[j] - delta[j])));
    state.residuals = residualsOf(site, own);
    gap = 0;
    for (let i = 0; i < x.rows; i++) {
      const miss = state.residuals[i] - split[i];
      u[i] += miss;
      gap += miss * miss;
    }
    for (let j = 0; j < x.cols; j++) {
      delta[j] += own[j] - beta[j];
      gap += tie * (own[j] - beta[j]) ** 2;
    }
  }
  return { proposal: plus(own, delta), gap };
}
