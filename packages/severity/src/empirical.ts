// Quantiles, means and probabilities of an empirical distribution, for a fit without a family.
import { listSome, suggest, type Warn } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { countUpTo } from '@tauline/numeric';
import { edfAt, type Edf } from '@tauline/survival/internal';

/** Probabilities that differ by less than this are taken as equal. */
const ROUNDING = 1e-10;
const OUTPUTS = ['mean', 'cdf', 'survival', 'limitedMean'];

export type Empirical = Pick<Edf, 'kind' | 'x' | 'cdf'>;

/** The least value at which the distribution function exceeds a probability, or NaN if it never does. */
function firstAbove({ kind, x, cdf }: Empirical, probability: number): number {
  const k = countUpTo(cdf, probability);
  if (k === x.length) return NaN;
  if (kind !== 'turnbull' || k === 0) return x[k];
  return x[k - 1] + ((x[k] - x[k - 1]) * (probability - cdf[k - 1])) / (cdf[k] - cdf[k - 1]);
}

/** Where the distribution function equals a level over a stretch, the quantile is the middle of that stretch. */
export function empiricalQuantiles(empirical: Empirical, tau: readonly number[], warn: Warn): number[] {
  const quantiles = tau.map((level) => {
    const lower = firstAbove(empirical, level - ROUNDING);
    const upper = firstAbove(empirical, level + ROUNDING);
    return Number.isNaN(upper) ? lower : (lower + upper) / 2;
  });
  const beyond = tau.filter((_, k) => Number.isNaN(quantiles[k]));
  if (beyond.length > 0)
    warn(
      'beyond-follow-up',
      `The largest losses are censored, so the empirical distribution has no quantile at ${listSome(beyond)}. Fit a family.`,
    );
  return quantiles;
}

/** E min(X, limit), as the limit less the area under the distribution function up to it. */
function limitedMean(empirical: Empirical, limit: number): number {
  const { kind, x, cdf } = empirical;
  let area = 0;
  for (let k = 0; k < x.length && x[k] < limit; k++) {
    const end = Math.min(limit, x[k + 1] ?? Infinity);
    const height = kind === 'turnbull' && end > x[k] ? (cdf[k] + edfAt(empirical, end)) / 2 : cdf[k];
    area += height * (end - x[k]);
  }
  return limit - area;
}

/** @param points is called only for an output that is a function of the loss */
export function empiricalOutput(
  empirical: Empirical,
  output: string,
  { rows, points }: { rows: number; points: () => Float64Array },
  warn: Warn,
): Float64Array {
  if (!OUTPUTS.includes(output))
    refuseOptions(`A fit without a family has no output "${output}". ${suggest(output, OUTPUTS)}`);
  const last = empirical.x[empirical.x.length - 1] ?? -Infinity;
  const isWhole = empirical.cdf[empirical.x.length - 1] > 1 - ROUNDING;
  if (output === 'mean') {
    if (!isWhole) warn('no-mean', 'The largest losses are censored, so the mean is unknown. Ask for "limitedMean".');
    return new Float64Array(rows).fill(isWhole ? limitedMean(empirical, last) : NaN);
  }
  return points().map((at) => {
    if (at > last && !isWhole)
      warn('extrapolation', `Beyond ${last} the losses are censored, and the distribution function is held level.`);
    if (Number.isNaN(at)) return NaN;
    if (output === 'limitedMean') return limitedMean(empirical, isWhole ? Math.min(at, last) : at);
    return output === 'cdf' ? edfAt(empirical, at) : 1 - edfAt(empirical, at);
  });
}
