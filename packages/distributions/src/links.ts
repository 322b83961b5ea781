import { normalLogCdf } from '@tauline/numeric/special';

export type LinkName = 'logit' | 'probit';

export const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);

/** log F(t), with its first two derivatives. */
export function logLink(link: LinkName, t: number, out: Float64Array): void {
  if (link === 'logit') {
    out[0] = Math.min(t, 0) - Math.log1p(Math.exp(-Math.abs(t)));
    out[1] = -Math.expm1(out[0]);
    out[2] = -out[1] * Math.exp(out[0]);
    return;
  }
  out[0] = normalLogCdf(t);
  // Far in the lower tail t + φ/Φ cancels, so it comes from Laplace's continued fraction.
  let excess = 0;
  if (t < -10) for (let k = 16; k > 0; k--) excess = k / (excess - t);
  out[1] = t < -10 ? excess - t : Math.exp((-t * t) / 2 - out[0] - LOG_ROOT_TWO_PI);
  out[2] = -out[1] * (t < -10 ? excess : t + out[1]);
}

/** The log probability of an interval, and its derivatives by the two ends. One instance is reused for many rows. */
export class Interval {
  byLower = 0;
  byUpper = 0;
  byLowerTwice = 0;
  byBoth = 0;
  byUpperTwice = 0;
  readonly #near = new Float64Array(3);
  readonly #far = new Float64Array(3);

  constructor(private readonly link: LinkName) {}

  /** log(F(b) − F(a)), worked out in the smaller tail. Either end may be infinite. */
  log(a: number, b: number): number {
    const flipped = a + b > 0;
    const high = flipped ? -a : b;
    const low = flipped ? -b : a;
    const near = this.#near;
    if (high < Infinity) logLink(this.link, high, near);
    else near.fill(0);
    let value = near[0];
    let byHigh = near[1];
    let bendHigh = near[2];
    let byLow = 0;
    let bendLow = 0;
    if (low > -Infinity) {
      const far = this.#far;
      logLink(this.link, low, far);
      const odds = 1 / Math.expm1(near[0] - far[0]);
      value -= Math.log1p(odds);
      byHigh *= 1 + odds;
      byLow = -odds * far[1];
      bendHigh = (1 + odds) * near[2] - odds * near[1] * byHigh;
      bendLow = -odds * far[2] + (1 + odds) * far[1] * byLow;
    }
    this.byLower = flipped ? -byHigh : byLow;
    this.byUpper = flipped ? -byLow : byHigh;
    this.byLowerTwice = flipped ? bendHigh : bendLow;
    this.byUpperTwice = flipped ? bendLow : bendHigh;
    this.byBoth = -byHigh * byLow;
    return b > a ? value : -Infinity;
  }
}
