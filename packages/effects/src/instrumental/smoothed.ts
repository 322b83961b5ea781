// Smoothed estimating equations (Kaplan and Sun 2017): Σ wᵢpᵢ[G((uᵢ'b − yᵢ) / h) − τ] = 0.
import { TaulineError, type RunContext } from '@tauline/core';
import { positiveSpread } from '@tauline/inference/internal';
import { maxAbs, multiply, multiplyTransposed, residualsOf } from '@tauline/numeric';
import { difference, plus } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { Moments } from './moments';

const KERNEL_FACTOR = 105 / 64;
/** The constant of the plug-in rule for this kernel, and that of the rule of thumb which caps it. */
const PLUG_IN = 6397;
const RULE_OF_THUMB = 1.06;
const NEWTON = { steps: 50, shortest: 2 ** -12, tolerance: 1e-10 };
/** Each bandwidth is this share of the last. After a failure the share moves towards 1, but no further than `mildest`. */
const NARROWING = { first: 0.5, mildest: 0.97 };

/** G(v) = ½ + (105/64)(v − 5v³/3 + 7v⁵/5 − 3v⁷/7) between −1 and 1. */
function smoothStep(v: number): number {
  if (Math.abs(v) >= 1) return Number(v > 0);
  const square = v * v;
  return 0.5 + KERNEL_FACTOR * v * (1 - square * (5 / 3 - square * (7 / 5 - (3 / 7) * square)));
}

/** G′(v). */
function kernel(v: number): number {
  return Math.abs(v) < 1 ? KERNEL_FACTOR * (1 - v * v) ** 2 * (1 - 3 * v * v) : 0;
}

/** With q = Φ⁻¹(τ), the rule for normal errors is σ[6397k / (nφ(q)(3q − q³)²)]^(1/7). At the median that is infinite. */
function plugInBandwidth(residuals: Float64Array, cols: number, tau: number): number {
  const q = normalQuantile(tau);
  const rows = residuals.length;
  const optimal = ((PLUG_IN * cols) / (rows * normalDensity(q) * (3 * q - q ** 3) ** 2)) ** (1 / 7);
  return positiveSpread(residuals) * Math.min(optimal, RULE_OF_THUMB * rows ** -0.2);
}

/** Damped Newton steps at one bandwidth. It gives nothing if they stall. */
function solveAt(moments: Moments, tau: number, bandwidth: number, start: Float64Array): Float64Array | undefined {
  const { instruments, regressors: x, y } = moments;
  const evaluate = (point: Float64Array): { point: Float64Array; v: Float64Array; miss: Float64Array } => {
    const v = residualsOf({ x, y }, point).map((residual) => -residual / bandwidth);
    const scores = v.map((value) => smoothStep(value) - tau);
    return { point, v, miss: multiplyTransposed(instruments, scores) };
  };
  let now = evaluate(start);
  for (let round = 0; round < NEWTON.steps; round++) {
    const size = Math.hypot(...now.miss);
    if (size < NEWTON.tolerance * Math.sqrt(y.length)) return now.point;
    const inverse = moments.inverseJacobian(now.v.map(kernel));
    if (!inverse) return undefined;
    const step = multiply(inverse, now.miss);
    let next = now;
    for (let length = 1; !(Math.hypot(...next.miss) < size); length /= 2) {
      if (length < NEWTON.shortest) return undefined;
      next = evaluate(plus(now.point, step, -length * bandwidth));
    }
    now = next;
  }
  return undefined;
}

export interface SmoothedFit {
  readonly coefficients: Float64Array;
  /** The bandwidth that was reached, and the one that was wanted. */
  readonly bandwidth: number;
  readonly wanted: number;
}

/**
 * Follows the solution from a wide bandwidth, where its slopes are those of two-stage least squares, to a narrow one.
 * @param pilot those estimates, on the orthonormal regressors
 */
export async function solveSmoothed(
  moments: Moments,
  pilot: Float64Array,
  { tau, bandwidth: given }: { tau: number; bandwidth?: number },
  context: RunContext,
): Promise<SmoothedFit> {
  const { regressors: x, y, back } = moments;
  const wantedAt = (point: Float64Array): number => given ?? plugInBandwidth(residualsOf({ x, y }, point), x.cols, tau);
  let bandwidth = Math.max(wantedAt(pilot), 2 * maxAbs(residualsOf({ x, y }, pilot)));
  let point = solveAt(moments, tau, bandwidth, pilot);
  if (!point) {
    const message = `The smoothed equations have no solution at level ${tau}. Use stronger instruments, or the method "inverse".`;
    throw new TaulineError('not-converged', message, { kind: 'failure' });
  }
  // While the bandwidth is wide, the solution is nearly linear in it, and would be the pilot at 0.
  let earlier = { bandwidth: 0, point: pilot };
  let wanted = wantedAt(point);
  for (let share = NARROWING.first; bandwidth > wanted && share < NARROWING.mildest;) {
    await context.checkpoint();
    const narrower = Math.max(wanted, share * bandwidth);
    const along = (narrower - bandwidth) / (bandwidth - earlier.bandwidth);
    const solved = solveAt(moments, tau, narrower, plus(point, difference(point, earlier.point), along));
    if (!solved) {
      share = Math.sqrt(narrower / bandwidth);
      continue;
    }
    earlier = { bandwidth, point };
    point = solved;
    bandwidth = narrower;
    if (bandwidth > wanted) wanted = wantedAt(point);
  }
  return { coefficients: multiply(back, point), bandwidth, wanted };
}
