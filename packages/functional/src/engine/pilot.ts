// The mean fit from which the bandwidth, the scale and the starting values are taken.
import { balancedPenalties, crossProducts, freedomOf, precisionOf, tunePenalties } from '@tauline/likelihood/internal';
import type { Loss, Penalized, Tuned } from '@tauline/likelihood/internal';
import { dot, maxAbs, mean, quantile, sum } from '@tauline/numeric';
import { difference, plus, times } from '@tauline/numeric/internal';

export interface Sample extends Penalized {
  readonly y: Float64Array;
  /** With mean 1. */
  readonly weights: Float64Array;
}

export interface Pilot extends Tuned {
  /** With wild ones drawn in. */
  readonly residuals: Float64Array;
  /** The residual standard deviation. */
  readonly residualSd: number;
  readonly freedom: number;
}

function fitFrom(
  design: Penalized,
  loss: Loss,
  dispersion: (fit: Pick<Tuned, 'eta' | 'theta' | 'precision'>) => number,
  start?: Tuned,
): Tuned {
  const theta = start?.theta ?? new Float64Array(design.x.cols + design.subjects.count);
  const lambda =
    start?.lambda ?? balancedPenalties(design, crossProducts(design, loss.curvature(new Float64Array(design.x.rows))));
  return tunePenalties(design, loss, { theta, lambda, held: [], maxIterations: 40, dispersion });
}

/** Penalised least squares with REML. */
export function fitMean(sample: Sample, start?: Tuned): Tuned {
  const { y, weights, penalties } = sample;
  const free = precisionOf(sample, new Float64Array(penalties.length).fill(1)).filter((each) => each === 0).length;
  const least = (1e-7 * (maxAbs(y) || 1)) ** 2;
  const loss = {
    scores: (eta: Float64Array) => times(difference(y, eta), weights),
    curvature: () => weights,
    tolerance: 1e-3 * least,
  };
  const dispersion = ({ eta, theta, precision }: Pick<Tuned, 'eta' | 'theta' | 'precision'>): number => {
    const squares = dot(loss.scores(eta), difference(y, eta)) + dot(times(theta, theta), precision);
    return Math.max(least, squares / Math.max(1, y.length - free));
  };
  return fitFrom(sample, loss, dispersion, start);
}

/** Draws in the values that lie beyond the outer deciles by more than `reach` times the distance between those. */
function winsorised(values: Float64Array, reach: number): Float64Array {
  const low = quantile(values, 0.1, 1);
  const high = -quantile(times(values, -1), 0.1, 1);
  const [inner, outer] = values.length > 10 ? [low, high] : [quantile(values, 0.25), quantile(values, 0.75)];
  const margin = reach * (outer - inner) || Infinity;
  return values.map((value) => Math.max(inner - margin, Math.min(outer + margin, value)));
}

/** The mean fit, with wild responses drawn in so that they cannot set the bandwidth. */
export function fitPilot(sample: Sample): Pilot {
  let y = winsorised(sample.y, 10);
  let fit = fitMean({ ...sample, y });
  for (let round = 0; round < 8; round++) {
    const next = plus(fit.eta, winsorised(difference(sample.y, fit.eta), 4));
    if (maxAbs(difference(next, y)) < Math.sqrt(fit.dispersion)) break;
    y = next;
    fit = fitMean({ ...sample, y }, fit);
  }
  return {
    ...fit,
    residuals: difference(y, fit.eta),
    residualSd: Math.sqrt(fit.dispersion),
    freedom: sum(freedomOf(fit)),
  };
}

/**
 * The logarithm of the standard deviation, by the normal likelihood of squared residuals whose mean is near 1.
 * @param anyKurtosis smooths more where the squares vary more than a normal law's do
 */
export function fitLogSpread(
  design: Penalized,
  squares: Float64Array,
  weights: Float64Array,
  { start, anyKurtosis = false }: { start?: Tuned; anyKurtosis?: boolean },
): Tuned {
  // The small constant keeps a stretch that is fitted exactly from getting no spread at all.
  const misses = (eta: Float64Array): Float64Array =>
    eta.map((value, i) => (squares[i] + 1e-4) * Math.exp(-2 * value) - 1);
  const loss: Loss = {
    scores: (eta) => times(misses(eta), weights),
    curvature: () => times(weights, 2),
    tolerance: 1e-6,
  };
  const overdispersion = ({ eta }: Pick<Tuned, 'eta'>): number => {
    const own = misses(eta);
    return Math.max(1, mean(times(own, own), weights) / 2);
  };
  return fitFrom(design, loss, anyKurtosis ? overdispersion : () => 1, start);
}

/** Each row's standard deviation over their mean, from a normal model in which its logarithm is linear in `design`. */
export function relativeSds(sample: Sample, design: Penalized): Float64Array {
  const { weights } = sample;
  const pilot = fitPilot(sample);
  const y = plus(pilot.eta, pilot.residuals);
  let location: Tuned = pilot;
  let scale: Tuned | undefined = undefined;
  let rowSds: Float64Array = weights;
  for (let round = 0; round < 4; round++) {
    if (scale) location = fitMean({ ...sample, y, weights: weights.map((w, i) => w / rowSds[i] ** 2) }, location);
    const squares = difference(y, location.eta).map((r) => (r / pilot.residualSd) ** 2);
    scale = fitLogSpread(design, squares, weights, { start: scale });
    rowSds = scale.eta.map(Math.exp);
    rowSds = times(rowSds, 1 / mean(rowSds));
  }
  return rowSds;
}
