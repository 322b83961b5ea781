import { normalCdf } from '@tauline/numeric/special';

/**
 * ρ(u) = tilt·u + a·H(u), where H is Huber's function with its knot at `knot`, and a is `above` for u > 0 and `below`
 * otherwise. The density of a residual r is exp(−ρ(r/σ) − logNormaliser)/σ.
 */
export interface Loss {
  readonly tau: number;
  /** A check loss, which is linear but for the rounding of its corner. */
  readonly check: boolean;
  readonly tilt: number;
  readonly knot: number;
  readonly above: number;
  readonly below: number;
  readonly logNormaliser: number;
}

/** So narrow a knot that no residual lies within it to any effect. A power of 2 keeps the slopes exact. */
const SHARP = 2 ** -200;
/** A Huber constant that no residual reaches, which gives expectiles. */
export const NO_KNOT = 1e100;

/** The asymmetric Laplace law, with the corner of the check loss rounded within `knot`. */
export function laplaceLoss(tau: number, knot = SHARP): Loss {
  const bend = 0.5 / knot;
  return {
    tau,
    check: true,
    tilt: tau - 0.5,
    knot,
    above: bend,
    below: bend,
    logNormaliser: -Math.log(tau * (1 - tau)),
  };
}

/** The asymmetric least informative law (Bianchi and others 2018), whose likelihood leads to M-quantiles. */
export function huberLoss(tau: number, knot: number): Loss {
  const side = (t: number): number =>
    Math.sqrt(Math.PI / t) * (normalCdf(knot * Math.sqrt(2 * t)) - 0.5) + Math.exp(-knot * knot * t) / (2 * knot * t);
  const logNormaliser = Math.log(side(tau) + side(1 - tau));
  return { tau, check: false, tilt: 0, knot, above: 2 * tau, below: 2 * (1 - tau), logNormaliser };
}

export function lossAt({ tilt, knot, above, below }: Loss, u: number): number {
  const size = Math.abs(u);
  const inner = size < knot ? size : knot;
  return tilt * u + (u > 0 ? above : below) * inner * (size - 0.5 * inner);
}

/** ρ'(u)/u for a loss without tilt: the weight of a residual in reweighted least squares. */
export function lossWeight({ knot, above, below }: Loss, u: number): number {
  return (u > 0 ? above : below) * Math.min(1, knot / Math.abs(u));
}

/** The mean and standard deviation of the asymmetric Laplace law with σ = 1. */
export function laplaceMoments(tau: number): { mean: number; sd: number } {
  const spread = tau * (1 - tau);
  return { mean: (1 - 2 * tau) / spread, sd: Math.sqrt(1 - 2 * spread) / spread };
}
