// The laws of the error in log T = location + scale·e.
import { logComplement, softPlus } from '@tauline/numeric/internal';
import { normalLogCdf } from '@tauline/numeric/special';
import { LOG_ROOT_TWO_PI } from './links';

export interface Errors {
  logCdf(e: number): number;
  logSurvival(e: number): number;
  logDensity(e: number): number;
}

/** log(1 − exp(−eˣ)). */
function logExtreme(x: number): number {
  return x < -36 ? x : logComplement(-Math.exp(x));
}

/** By the law of the time. The errors are logistic, normal, and Gumbel of the minimum and of the maximum. */
export const LOG_TIME_ERRORS = {
  loglogistic: {
    logCdf: (e) => -softPlus(-e),
    logSurvival: (e) => -softPlus(e),
    logDensity: (e) => e - 2 * softPlus(e),
  },
  lognormal: {
    logCdf: normalLogCdf,
    logSurvival: (e) => normalLogCdf(-e),
    logDensity: (e) => -(e * e) / 2 - LOG_ROOT_TWO_PI,
  },
  weibull: { logCdf: logExtreme, logSurvival: (e) => -Math.exp(e), logDensity: (e) => e - Math.exp(e) },
  frechet: { logCdf: (e) => -Math.exp(-e), logSurvival: (e) => logExtreme(-e), logDensity: (e) => -e - Math.exp(-e) },
} satisfies Record<string, Errors>;
