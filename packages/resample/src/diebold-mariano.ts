import { refuseOption, TaulineError, type Warning } from '@tauline/core';
import { dot, range, sum } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import { studentCdf } from '@tauline/numeric/special';
import { average } from './scores';

export interface DieboldMariano {
  /** The mean of the first losses less the second. It is negative if the first forecast is the better. */
  readonly difference: number;
  readonly statistic: number;
  readonly df: number;
  /** Two-sided. */
  readonly pValue: number;
  readonly warnings: readonly Warning[];
}

/**
 * Tests whether two forecasts have the same expected loss (Diebold and Mariano 1995), with the correction of Harvey,
 * Leybourne and Newbold (1997). For n differences d with autocovariances g, and V = g₀ + 2Σgₖ over 0 < k < h, the
 * statistic is d̄·√((n + 1 − 2h + h(h − 1)/n) / V).
 * @param first the losses of one forecast, in order of time
 * @param horizon how many steps before its target each forecast was made
 */
export function dieboldMariano(first: ArrayLike<number>, second: ArrayLike<number>, horizon = 1): DieboldMariano {
  const difference = average([first, second], (i) => first[i] - second[i]);
  const n = first.length;
  if (!Number.isInteger(horizon) || horizon < 1) refuseOption('horizon', 'must be a whole number above 0');
  if (n <= horizon)
    throw new TaulineError('too-few-rows', `A test at horizon ${horizon} needs more losses than that, but has ${n}.`);
  const centred = filled(n, (i) => first[i] - second[i] - difference);
  const [variance, ...later] = range(horizon).map((k) => dot(centred.subarray(k), centred.subarray(0, n - k)) / n);
  if (!(variance > 0))
    throw new TaulineError('no-variance', 'The two losses differ by the same amount throughout, so there is no test.');
  const warnings: Warning[] = [];
  let longRun = variance + 2 * sum(later);
  if (longRun <= 0) {
    longRun = variance + 2 * sum(later.map((covariance, k) => covariance * (1 - (k + 1) / horizon)));
    const message = 'The long-run variance of a test came out negative, so its autocovariances were tapered.';
    warnings.push({ code: 'negative-variance', message });
  }
  const statistic = difference * Math.sqrt((n + 1 - 2 * horizon + (horizon * (horizon - 1)) / n) / longRun);
  return { difference, statistic, df: n - 1, pValue: 2 * studentCdf(-Math.abs(statistic), n - 1), warnings };
}
