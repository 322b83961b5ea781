// Minimises Σ wᵢ·[(τ − 1)rᵢ + h·log(1 + exp(rᵢ/h))] + ½Σλⱼθ'Sⱼθ, the extended log-F (ELF) loss of Fasiolo and others
// (2021). It is the check loss smoothed by a logistic kernel. Over σ it is a log posterior, with penalties γ = λ/σ.
import { minimise, precisionOf, transposeTimes, tunePenalties } from '@tauline/likelihood/internal';
import type { Loss, Tuned } from '@tauline/likelihood/internal';
import { maxAbs, mean, quantile } from '@tauline/numeric';
import { brent, difference, plus, times } from '@tauline/numeric/internal';
import { logGamma } from '@tauline/numeric/special';
import { smoothedCurvature, smoothedLoss } from '@tauline/solvers/smoothed';
import { miscalibration } from './calibration';
import type { Pilot, Sample } from './pilot';

/** What the user has fixed, in the units of the sample. */
export interface Settings {
  readonly bandwidth?: number;
  readonly sigma?: number;
  readonly lambda: readonly (number | undefined)[];
  readonly exact: boolean;
  readonly maxIterations: number;
}

/** Enough of a fit to start another from. */
export interface Start {
  readonly tau: number;
  readonly theta: Float64Array;
  readonly lambda: Float64Array;
  readonly bandwidth: number;
  readonly sigma: number;
  /** The pilot's residual standard deviation. */
  readonly residualSd: number;
}

export interface ElfFit extends Start {
  readonly smoothed: Tuned;
  /** The final coefficients: `theta`, or those under the exact check loss. */
  readonly estimate: Float64Array;
  readonly converged: boolean;
}

function elfLoss({ y, weights }: Sample, { tau, residualSd }: Start, bandwidth: number): Loss {
  const smoothing = { tau, bandwidth, kernel: 'logistic' } as const;
  return {
    scores(eta) {
      const residuals = difference(y, eta);
      smoothedLoss(smoothing, residuals, weights, residuals);
      return residuals;
    },
    // The weights underflow far from the fit. The floor keeps a step finite where no row is near.
    curvature: (eta) =>
      plus(smoothedCurvature(smoothing, difference(y, eta), weights), weights, 1e-7 / Math.max(residualSd, bandwidth)),
    tolerance: 1e-7 * bandwidth,
  };
}

/** Follows the minimum down through ever narrower bandwidths. In the end its path is straight, so each start is extrapolated. */
function narrow(
  sample: Sample,
  start: Start,
  to: number,
  maxIterations: number,
): { theta: Float64Array; converged: boolean } {
  const precision = precisionOf(sample, start.lambda);
  let { theta, bandwidth } = start;
  let slope = times(theta, 0);
  let converged = true;
  while (bandwidth > to) {
    const next = Math.max(to, bandwidth / 3);
    const guess = plus(theta, slope, next - bandwidth);
    const fit = minimise(sample, elfLoss(sample, start, next), precision, guess, maxIterations);
    slope = times(difference(fit.theta, theta), 1 / (next - bandwidth));
    theta = fit.theta;
    bandwidth = next;
    converged = fit.converged;
  }
  return { theta, converged };
}

function tuneAt(sample: Sample, start: Start, { lambda, maxIterations }: Settings): Tuned {
  return tunePenalties(sample, elfLoss(sample, start, start.bandwidth), {
    ...start,
    held: lambda.map((each) => each !== undefined),
    maxIterations,
    dispersion: () => start.sigma,
  });
}

/** Chooses the penalties for the bandwidth and scale of `start`. */
export function refit(sample: Sample, start: Start, settings: Settings): ElfFit {
  const smoothed = tuneAt(sample, start, settings);
  const reached = { ...start, theta: smoothed.theta, lambda: smoothed.lambda };
  const least = Math.max(1e-9 * start.residualSd, 1e-11 * maxAbs(smoothed.eta));
  const last = settings.exact ? narrow(sample, reached, least, settings.maxIterations) : smoothed;
  return {
    ...reached,
    smoothed,
    estimate: last.theta,
    converged: last.converged && smoothed.converged && smoothed.settled,
  };
}

/** Chooses the scale and the penalties, unless they are fixed. */
export async function fitElf(
  sample: Sample,
  pilot: Pilot,
  { tau, bandwidth: usual }: Pick<Start, 'tau' | 'bandwidth'>,
  settings: Settings,
  checkpoint?: () => Promise<void>,
): Promise<ElfFit> {
  const { bandwidth = usual, sigma = pilot.residualSd / Math.sqrt(8) } = settings;
  const shift = quantile(pilot.residuals, tau);
  const residuals = pilot.residuals.map((r) => r - shift);
  const curvature =
    mean(smoothedCurvature({ bandwidth: usual, kernel: 'logistic' }, residuals)) + 0.01 / pilot.residualSd;
  let start: Start = {
    tau,
    sigma,
    bandwidth: usual,
    residualSd: pilot.residualSd,
    theta: plus(pilot.theta, pilot.factor.solve(transposeTimes(sample, sample.weights)), shift),
    lambda: pilot.lambda.map((own, j) => settings.lambda[j] ?? own * curvature),
  };
  start = { ...start, bandwidth, theta: narrow(sample, start, bandwidth, settings.maxIterations).theta };
  if (settings.sigma !== undefined) return refit(sample, start, settings);

  const search = brent(Math.log(sigma), Math.LN2, 10, 0.02);
  // Each trial starts from the best so far: a poor σ can leave the penalties where they would not come back from.
  for (let trial = search.next(), least = Infinity; !trial.done;) {
    await checkpoint?.();
    const tried = { ...start, sigma: Math.exp(trial.value) };
    const fit = tuneAt(sample, tried, settings);
    const value = miscalibration(sample, fit, tried.sigma);
    if (value < least) {
      least = value;
      start = { ...tried, theta: fit.theta, lambda: fit.lambda };
    }
    trial = search.next(value);
  }
  return refit(sample, start, settings);
}

/** Of residuals whose density is exp(−loss/σ) / (h·B((1 − τ)h/σ, τh/σ)). */
export function elfLogLikelihood(
  { tau, bandwidth, sigma }: Pick<Start, 'tau' | 'bandwidth' | 'sigma'>,
  residuals: Float64Array,
  weights?: Float64Array,
): number {
  const ratio = bandwidth / sigma;
  const logBeta = logGamma(ratio * (1 - tau)) + logGamma(ratio * tau) - logGamma(ratio);
  const loss = smoothedLoss({ tau, bandwidth, kernel: 'logistic' }, residuals, weights);
  return -loss / sigma - residuals.length * (Math.log(bandwidth) + logBeta);
}
