// What a site reports about its rows at given coefficients. All are sums, so that sites of any size add up.
import { hasTies } from '@tauline/core/internal';
import { robustScale } from '@tauline/inference/internal';
import {
  checkLoss,
  dot,
  gram,
  multiply,
  multiplyTransposed,
  quantile,
  residualsOf,
  scaleRows,
  sum,
  withPanels,
  zeros,
} from '@tauline/numeric';
import { times, weightedQuantiles } from '@tauline/numeric/internal';
import { smoothedCurvature, smoothedLoss, type Smoothing } from '@tauline/solvers/smoothed';
import { type Site } from './site';

/** A bandwidth of zero stands for the check loss itself. */
export interface At extends Smoothing {
  readonly beta: Float64Array;
}

export function gradient(
  site: Site,
  at: At & { readonly hessian?: boolean },
): { gradient: Float64Array; loss: number; checkLoss: number; hessian?: Float64Array } {
  const { x, weights } = site;
  const residuals = residualsOf(site, at.beta);
  const plain = checkLoss(residuals, at.tau, weights);
  const hessian = at.hessian ? gram(x, smoothedCurvature(at, residuals, weights)).data : undefined;
  const loss = smoothedLoss(at, residuals, weights, residuals);
  return { gradient: multiplyTransposed(x, residuals).map((value) => -value), loss, checkLoss: plain, hessian };
}

export function scale(site: Site, { beta }: Pick<At, 'beta'>): number {
  return robustScale(residualsOf(site, beta));
}

/** Σ w·K(r/h)/h. */
export function density(site: Site, at: At): number {
  return sum(smoothedCurvature(at, residualsOf(site, at.beta), site.weights));
}

/** Σ w·K(r/h)/h·xx′ and Σ w²xx′. */
export function matrices(site: Site, at: At): Record<'hessian' | 'cross', Float64Array> {
  const { x, weights } = site;
  const curvature = smoothedCurvature(at, residualsOf(site, at.beta), weights);
  return { hessian: gram(x, curvature).data, cross: gram(x, weights && times(weights, weights)).data };
}

/** @param rows those of all the sites */
export function isTied(site: Site, { beta, tau, rows }: Pick<At, 'beta' | 'tau'> & { rows: number }): boolean {
  return hasTies(site, beta, tau, { rows });
}

/** Σ ss′, where s stacks a row's scores w·ℓ′(r)·x at some levels. */
export function scoreProducts(site: Site, levels: readonly At[]): Float64Array {
  const { x, weights } = site;
  const scores = zeros(x.rows, x.cols * levels.length);
  levels.forEach((at, k) => {
    const slopes = residualsOf(site, at.beta);
    smoothedLoss(at, slopes, weights, slopes);
    scaleRows(x, slopes, { ...x, data: scores.data.subarray(k * x.data.length, (k + 1) * x.data.length) });
  });
  return gram(scores).data;
}

/** For each trial the gradient, then the loss, then the sum of the squared scores along its direction. */
export function trials(
  { x, y, weights }: Site,
  request: Smoothing & { readonly trials: readonly { beta: Float64Array; direction: Float64Array }[] },
): Float64Array[] {
  const residuals = new Float64Array(x.rows);
  let last: { direction: Float64Array; along: Float64Array } | undefined;
  return request.trials.map(({ beta, direction }) => {
    if (last?.direction !== direction) last = { direction, along: multiply(x, direction) };
    const { along } = last;
    return withPanels(x, 0, (panels) => {
      panels.multiply(beta, residuals);
      for (let i = 0; i < y.length; i++) residuals[i] = y[i] - residuals[i];
      const loss = smoothedLoss(request, residuals, weights, residuals);
      const sums = panels.multiplyTransposed(residuals).map((value) => -value);
      for (let i = 0; i < y.length; i++) residuals[i] *= along[i];
      return Float64Array.of(...sums, loss, dot(residuals, residuals));
    });
  });
}

export function residualQuantile(site: Site, { beta, tau }: Pick<At, 'beta' | 'tau'>): number {
  const residuals = residualsOf(site, beta);
  return site.weights ? weightedQuantiles(residuals, site.weights, [tau])[0] : quantile(residuals, tau, 1);
}

/** The weight of the residuals up to each of `cuts` + 1 equally spaced points from `from` to `to`. */
export function residualCounts(
  site: Site,
  { beta, from, to, cuts }: { beta: Float64Array; from: number; to: number; cuts: number },
): Float64Array {
  const counts = new Float64Array(cuts + 1);
  residualsOf(site, beta).forEach((r, i) => {
    if (r <= to) counts[Math.max(0, Math.ceil(cuts * ((r - from) / (to - from))))] += site.weights?.[i] ?? 1;
  });
  for (let k = 1; k <= cuts; k++) counts[k] += counts[k - 1];
  return counts;
}
