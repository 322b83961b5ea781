import { quantile, standardDeviation } from '@tauline/numeric';

/**
 * Compares max |a(u)|/SE(u) with the same maximum of each draw's departure from a. `critical` is the multiple of the
 * standard error that gives a simultaneous band.
 */
export function supremumTest(
  estimates: Float64Array,
  draws: readonly Float64Array[],
  level: number,
): { statistic: number; pValue: number; critical: number } | undefined {
  const errors = estimates.map((_, k) => standardDeviation(draws.map((draw) => draw[k])));
  // A spread that is only rounding error, as with tied responses, gives no scale to compare with.
  const usable = [...errors.keys()].filter((k) => errors[k] > 1e-12 * Math.abs(estimates[k]));
  if (usable.length === 0) return undefined;
  const largest = (at: (k: number) => number): number =>
    usable.reduce((most, k) => Math.max(most, Math.abs(at(k)) / errors[k]), 0);
  const statistic = largest((k) => estimates[k]);
  const maxima = draws.map((draw) => largest((k) => draw[k] - estimates[k]));
  const pValue = (1 + maxima.filter((value) => value >= statistic).length) / (1 + draws.length);
  return { statistic, pValue, critical: quantile(maxima, level) };
}
