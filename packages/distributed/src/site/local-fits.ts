// The problems that one site solves on its own rows.
import type { Runtime } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { robustScale } from '@tauline/inference/internal';
import { Cholesky, dot, gram, quantile, residualsOf, stackRows, zeros } from '@tauline/numeric';
import { filled, joined } from '@tauline/numeric/internal';
import { proximalGradient } from '@tauline/solvers/proximal';
import { smoothedLoss, SmoothedSolver, type Smoothing } from '@tauline/solvers/smoothed';
import { totalWeight, type Site } from './site';
import { gradient, type At } from './summaries';

export function hasFullRank({ x }: Site): boolean {
  return x.rows >= x.cols && new Cholesky(gram(x), 1e-10).rank === x.cols;
}

/** The ordinary fit, or nothing if the site's rows do not determine it. A penalty `l1` enters as a row a slope. */
export function exactFit(
  site: Site,
  { tau, l1 }: { tau: number; l1?: Float64Array },
  runtime: Runtime,
): Float64Array | null {
  if (!l1) return hasFullRank(site) ? quantileFit(runtime, site.x, { y: site.y, weights: site.weights, tau }) : null;
  const { rows, cols } = site.x;
  const penalty = zeros(cols, cols);
  l1.forEach((weight, j) => (penalty.data[j * cols + j] = 2 * weight * totalWeight(site)));
  return quantileFit(runtime, stackRows(site.x, penalty), {
    y: joined([site.y, l1.map(() => 0)]),
    weights: filled(rows + cols, (i) => site.weights?.[i] ?? 1),
    rowTau: filled(rows + cols, (i) => (i < rows ? tau : 0.5)),
  });
}

/** Minus the tilt that makes the site's mean gradient at `beta` equal to `share` of the pooled one. */
function shift(site: Site, at: At, pooled: Float64Array, share = 1): Float64Array {
  const weight = totalWeight(site);
  return gradient(site, at).gradient.map((value, j) => value / weight - share * pooled[j]);
}

export interface StepRequest extends At {
  /** The mean gradient over all sites. Without it the site's own loss is minimised. */
  readonly pooled?: Float64Array;
  /** Hold the first coefficient. */
  readonly slopesOnly?: boolean;
  /** Take one Newton step in place of the minimisation. */
  readonly newton?: boolean;
}

/**
 * Minimises the site's smoothed loss, tilted to have the pooled gradient at `beta`. The tilted loss grows only
 * linearly, so it may have no minimum; then a smaller share of the pooled gradient is tried.
 */
export function step(site: Site, request: StepRequest): Float64Array | null {
  const { beta, pooled, slopesOnly, newton, tau, kernel, bandwidth } = request;
  if (slopesOnly) {
    const { rows, cols, data } = site.x;
    const rest = { ...site, x: { rows, cols: cols - 1, data: data.subarray(rows) }, y: site.y.map((y) => y - beta[0]) };
    const slopes = step(rest, { ...request, slopesOnly: false, beta: beta.slice(1), pooled: pooled?.slice(1) });
    return slopes && Float64Array.of(beta[0], ...slopes);
  }
  const weight = totalWeight(site);
  const { cols } = site.x;
  if (newton && pooled) {
    const data = gradient(site, { ...request, hessian: true }).hessian as Float64Array;
    const factor = new Cholesky({ rows: cols, cols, data });
    return factor.rank < cols ? null : factor.solve(pooled).map((move, j) => beta[j] - weight * move);
  }
  const solver = new SmoothedSolver(site.x);
  try {
    for (let share = 1; share > 0.01; share /= 2) {
      const linear = pooled && shift(site, request, pooled, share).map((value) => value * weight);
      const problem = { y: site.y, weights: site.weights, tau, kernel, bandwidth, linear, start: beta };
      const { coefficients, converged } = solver.solve({ ...problem, tolerance: 1e-12, maxIterations: 40 });
      if (converged && coefficients.every(Number.isFinite)) return coefficients;
      if (!pooled) break;
    }
    return null;
  } finally {
    solver.close();
  }
}

export interface PathRequest extends At {
  readonly pooled?: Float64Array;
  /** The penalty on each coefficient when λ is 1. */
  readonly factors: Float64Array;
  /** Descending. */
  readonly lambdas: readonly number[];
  /** The weight of ‖β − beta‖²/2. */
  readonly damping: number;
  readonly tolerance: number;
}

/** The same with a lasso penalty, for each λ down to the first at which the tilted loss has no minimum. */
export function penalisedPath(site: Site, request: PathRequest): Float64Array[] {
  const { beta, pooled, factors, damping, tolerance } = request;
  if (factors[0] === 0 && beta[0] !== 0) {
    // A large intercept would swamp the objective, so it is taken off the response.
    const centred = { ...site, y: site.y.map((y) => y - beta[0]) };
    return penalisedPath(centred, { ...request, beta: beta.with(0, 0) }).map((fit) => fit.with(0, fit[0] + beta[0]));
  }
  const weight = totalWeight(site);
  const weights = site.y.map((_, i) => (site.weights?.[i] ?? 1) / weight);
  const tilt = (pooled ? shift(site, request, pooled) : beta.map(() => 0)).map((v, j) => v + damping * beta[j]);
  // The constant keeps the objective on the scale of the loss, from which the solver takes its first step.
  const constant = dot(tilt, beta) - (damping * dot(beta, beta)) / 2;
  const loss = (residuals: Float64Array): number => constant + smoothedLoss(request, residuals, weights, residuals);
  const path: Float64Array[] = [];
  const point = beta.slice();
  const l2 = beta.map(() => damping);
  for (const lambda of request.lambdas) {
    const penalty = { l1: factors.map((factor) => factor * lambda), l2, tilt };
    const { converged } = proximalGradient({ ...site, loss }, penalty, point, { tolerance, maxIterations: 500 });
    if (!converged || !point.every(Number.isFinite)) break;
    path.push(point.slice());
  }
  return path;
}

/** The site's own penalised smoothed fits. The bandwidth, unless given, is `rate` times the scale of the residuals. */
export function penalisedFits(
  site: Site,
  request: Pick<PathRequest, 'factors' | 'lambdas' | 'tolerance'> &
    Omit<Smoothing, 'bandwidth'> & { bandwidth?: number; rate: number; floor: number; intercept: boolean },
): Float64Array[] {
  const { tau, rate, floor, lambdas } = request;
  let beta: Float64Array = new Float64Array(site.x.cols);
  if (request.intercept) beta[0] = quantile(site.y, tau);
  const bandwidth = (): number => request.bandwidth ?? rate * Math.max(floor, robustScale(residualsOf(site, beta)));
  const solve = (some: readonly number[]): Float64Array[] =>
    penalisedPath(site, { ...request, beta, bandwidth: bandwidth(), lambdas: some, damping: 0 });
  const pilot = Math.max(
    lambdas[lambdas.length - 1],
    Math.sqrt((tau * (1 - tau) * Math.log(beta.length)) / site.x.rows),
  );
  for (let pass = 0; pass < 2 && request.bandwidth === undefined; pass++) beta = solve([pilot])[0] ?? beta;
  return solve(lambdas);
}
