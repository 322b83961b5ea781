import { median } from '@tauline/numeric';
import { residualBandwidth } from './bandwidth';

/**
 * Each row's density 1{|r| < c}/(2c), where c comes from the residuals' median absolute deviation, with no factor for
 * the normal law (Parente and Santos Silva 2016).
 * @param bandwidth on the scale of levels
 */
export function uniformDensities(residuals: Float64Array, tau: number, bandwidth: number): Float64Array {
  const centre = median(residuals);
  const width = residualBandwidth(tau, bandwidth, median(residuals.map((value) => Math.abs(value - centre))));
  return residuals.map((value) => (Math.abs(value) < width ? 0.5 / width : 0));
}
