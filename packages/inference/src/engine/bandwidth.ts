import { median, quantile, standardDeviation } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';

/** The interquartile range of the standard normal law, as R rounds it. */
const NORMAL_IQR = 1.34;
/** The standard deviation of a normal law over its median absolute deviation. */
const MAD_FACTOR = 1.4826;

export interface BandwidthRule {
  readonly rule?: 'hall-sheather' | 'bofinger';
  /** The confidence level that Hall and Sheather's rule is tuned for (0.95). */
  readonly level?: number;
}

/**
 * A bandwidth on the scale of levels. With z = Φ⁻¹(τ) and s = φ(z)² / (2z² + 1), that of Hall and Sheather (1988) is
 * (1.5·c²·s / n)^⅓ for the critical value c, and that of Bofinger (1975) is (4.5·s² / n)^⅕.
 */
export function levelBandwidth(tau: number, rows: number, { rule, level = 0.95 }: BandwidthRule = {}): number {
  const z = normalQuantile(tau);
  const shape = normalDensity(z) ** 2 / (2 * z * z + 1);
  if (rule === 'bofinger') return ((4.5 * shape ** 2) / rows) ** (1 / 5);
  const critical = normalQuantile((1 + level) / 2);
  return ((1.5 * critical ** 2 * shape) / rows) ** (1 / 3);
}

/** The bandwidth, halved until τ ± h lie inside 0 and 1. */
export function insideBandwidth(tau: number, bandwidth: number): number {
  return bandwidth < Math.min(tau, 1 - tau) ? bandwidth : insideBandwidth(tau, bandwidth / 2);
}

/** A bandwidth on the scale of levels, as a width on the scale of normal residuals of a given spread. */
export function residualBandwidth(tau: number, bandwidth: number, spread: number): number {
  const h = insideBandwidth(tau, bandwidth);
  return (normalQuantile(tau + h) - normalQuantile(tau - h)) * spread;
}

/** min(SD, IQR / 1.34): a normal standard deviation that outliers do not inflate. */
export function normalSpread(deviation: number, interquartile: number): number {
  return Math.min(deviation, interquartile / NORMAL_IQR);
}

/** That of some values. Heavy ties make it 0. */
export function robustSpread(values: Float64Array): number {
  return normalSpread(standardDeviation(values), quantile(values, 0.75) - quantile(values, 0.25));
}

/** The same, or the standard deviation where ties leave the quartiles equal. */
export function positiveSpread(values: Float64Array): number {
  return robustSpread(values) || standardDeviation(values);
}

/** Silverman's (1986) rule for a normal kernel, 0.9·spread·n^(−1/5). */
export function silvermanBandwidth(values: Float64Array): number {
  return 0.9 * positiveSpread(values) * values.length ** -0.2;
}

/** The lesser of the standard deviation and the scaled median absolute deviation, unless ties make that zero. */
export function robustScale(values: Float64Array): number {
  const centre = median(values);
  const deviation = MAD_FACTOR * median(values.map((v) => Math.abs(v - centre)));
  const spread = standardDeviation(values) || 0;
  return deviation > 1e-9 * spread ? Math.min(deviation, spread) : spread;
}
