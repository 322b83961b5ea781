// The draws of a path between the levels at which they were read.
import type { DenseMatrix } from '@tauline/numeric';
import { plus, times } from '@tauline/numeric/internal';

/** At two or more ascending levels of the response, the draws less the estimates: a column for each draw. */
export type BandDraws = readonly { readonly tau: number; readonly deviations: DenseMatrix }[];

export function isInBand(band: BandDraws, tau: number): boolean {
  return tau >= band[0].tau && tau <= band[band.length - 1].tau;
}

/**
 * The deviations at any level; outside the band, those at its end. Mixing two levels by the shares 1 − s and s leaves
 * 1 − 2s(1 − s)(1 − ρ) of their variance, for the correlation ρ of a Brownian bridge, and that loss is made good.
 */
export function deviationsAt(band: BandDraws, tau: number): DenseMatrix {
  const k = Math.max(
    0,
    band.slice(0, -1).findLastIndex((level) => level.tau <= tau),
  );
  const [low, high] = band.slice(k, k + 2);
  const share = Math.min(1, Math.max(0, (tau - low.tau) / (high.tau - low.tau)));
  if (share === 0 || share === 1) return band[k + share].deviations;
  const correlation = Math.sqrt((low.tau * (1 - high.tau)) / (high.tau * (1 - low.tau)));
  const stretch = 1 / Math.sqrt(1 - 2 * share * (1 - share) * (1 - correlation));
  const data = plus(times(low.deviations.data, stretch * (1 - share)), high.deviations.data, stretch * share);
  return { ...low.deviations, data };
}
