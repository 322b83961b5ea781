import { normalCdf, normalDensity } from '@tauline/numeric/special';
import { GAUSSIAN_REACH, gaussianLoss } from './gaussian-loss';

export const SMOOTHING_KERNELS = ['gaussian', 'logistic', 'uniform', 'epanechnikov', 'triangular'] as const;
export type SmoothingKernel = (typeof SMOOTHING_KERNELS)[number];

/** A symmetric density K, for t ≥ 0. `mass` is ∫K and `moment` is ∫uK(u), both from t upwards. */
interface Shape {
  /** From here on all three are zero, or under rounding error. */
  readonly reach: number;
  density(t: number): number;
  mass(t: number): number;
  moment(t: number): number;
}

const SHAPES: Readonly<Record<SmoothingKernel, Shape>> = {
  gaussian: { reach: GAUSSIAN_REACH, density: normalDensity, mass: (t) => normalCdf(-t), moment: normalDensity },
  logistic: {
    reach: 42,
    density: (t) => 1 / (2 + 2 * Math.cosh(t)),
    mass: (t) => 1 / (1 + Math.exp(t)),
    moment: (t) => t / (1 + Math.exp(t)) + Math.log1p(Math.exp(-t)),
  },
  uniform: { reach: 1, density: () => 0.5, mass: (t) => (1 - t) / 2, moment: (t) => (1 - t * t) / 4 },
  epanechnikov: {
    reach: 1,
    density: (t) => 0.75 * (1 - t * t),
    mass: (t) => 0.5 - 0.75 * t + 0.25 * t * t * t,
    moment: (t) => 0.1875 * (1 - t * t) * (1 - t * t),
  },
  triangular: {
    reach: 1,
    density: (t) => 1 - t,
    mass: (t) => ((1 - t) * (1 - t)) / 2,
    moment: (t) => 1 / 6 - t * t * (0.5 - t / 3),
  },
};

/** The check loss at level `tau`, convolved with a kernel (Fernandes, Guerre and Horta 2021). */
export interface Smoothing {
  readonly tau: number;
  /** In units of the response. */
  readonly bandwidth: number;
  readonly kernel: SmoothingKernel;
}

/**
 * Σ wᵢ·ℓ(rᵢ), for the smoothed check loss ℓ. With r = y − Xβ its gradient in β is −X'scores.
 * @param scores gets wᵢ·ℓ′(rᵢ); it may be `residuals` itself
 */
export function smoothedLoss(
  { tau, bandwidth, kernel }: Smoothing,
  residuals: Float64Array,
  weights?: Float64Array,
  scores?: Float64Array,
): number {
  if (kernel === 'gaussian') return gaussianLoss(tau, bandwidth, residuals, weights, scores);
  const { reach, mass, moment } = SHAPES[kernel];
  let total = 0;
  for (let i = 0; i < residuals.length; i++) {
    const r = residuals[i];
    const weight = weights ? weights[i] : 1;
    const t = Math.abs(r) / bandwidth;
    const beyond = t < reach ? mass(t) : 0;
    const slope = r < 0 ? tau - 1 + beyond : tau - beyond;
    total += weight * (r * slope + (t < reach ? bandwidth * moment(t) : 0));
    if (scores) scores[i] = weight * slope;
  }
  return total;
}

/** wᵢ·ℓ″(rᵢ) = wᵢ·K(rᵢ/h)/h. The Hessian of the smoothed loss is `gram(x, curvature)`. */
export function smoothedCurvature(
  { bandwidth, kernel }: Omit<Smoothing, 'tau'>,
  residuals: Float64Array,
  weights?: Float64Array,
  out: Float64Array = new Float64Array(residuals.length),
): Float64Array {
  const { reach, density } = SHAPES[kernel];
  for (let i = 0; i < residuals.length; i++) {
    const t = Math.abs(residuals[i]) / bandwidth;
    out[i] = t < reach ? ((weights ? weights[i] : 1) * density(t)) / bandwidth : 0;
  }
  return out;
}
