import { TaulineError } from '@tauline/core';
import { orNull } from '@tauline/core/internal';
import { partialSort, sortedQuantile, sum } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import type { SummaryOptions } from './options';

export type Figures = Readonly<Record<string, number | null>>;

/** The distribution of a total, however it was found. */
export interface Outcome {
  /** A sample, or the ascending points that `probabilities` are for. */
  readonly values: Float64Array;
  readonly probabilities?: Float64Array;
  readonly summary: Figures;
  /** One for each level. */
  readonly risks: readonly Figures[];
  /** One for each retention. */
  readonly premiums: readonly Figures[];
}

function sampleMoments(values: Float64Array, divisor: 'df' | 'n'): Figures {
  const n = values.length;
  const mean = sum(values) / n;
  let squares = 0;
  let cubes = 0;
  let fourths = 0;
  let zeros = 0;
  for (let i = 0; i < n; i++) {
    const d = values[i] - mean;
    squares += d * d;
    cubes += d * d * d;
    fourths += d * d * d * d;
    if (values[i] === 0) zeros++;
  }
  const variance = squares / (divisor === 'n' ? n : n - 1);
  const [z3, z4] = variance > (1e-12 * mean) ** 2 ? [cubes / variance ** 1.5, fourths / variance ** 2] : [NaN, NaN];
  const adjustedSkewness = n > 2 ? (n * z3) / (n - 1) / (n - 2) : NaN;
  const adjustedKurtosis = n > 3 ? ((n * (n + 1) * z4) / (n - 1) - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3)) : NaN;
  return {
    mean,
    meanError: orNull(Math.sqrt(squares / (n - 1) / n)),
    sd: orNull(Math.sqrt(variance)),
    variance: orNull(variance),
    skewness: orNull(divisor === 'n' ? z3 / n : adjustedSkewness),
    kurtosis: orNull(divisor === 'n' ? z4 / n - 3 : adjustedKurtosis),
    probabilityOfZero: zeros / n,
  };
}

/** The mean excess over each of some ascending amounts, with its standard error, of values that are ordered between `cuts`. */
function excesses(values: Float64Array, amounts: readonly number[], cuts: readonly number[]): [number, number][] {
  const n = values.length;
  const found: [number, number][] = [];
  let first = 0;
  let second = 0;
  let end = n;
  for (let k = amounts.length - 1; k >= 0; k--) {
    const drop = (amounts[k + 1] ?? amounts[k]) - amounts[k];
    second += drop * (2 * first + drop * (n - end));
    first += drop * (n - end);
    for (; end > cuts[k]; end--) {
      const excess = Math.max(0, values[end - 1] - amounts[k]);
      first += excess;
      second += excess * excess;
    }
    found[k] = [first / n, Math.sqrt(Math.max(0, second - (first * first) / n) / (n - 1) / n)];
  }
  return found;
}

/** Summarises a sample. It is sorted only as far as the quantiles need. */
export function sampleOutcome(values: Float64Array, options: SummaryOptions): Outcome {
  const { tau, quantileType, retentions = [] } = options;
  const n = values.length;
  const moments = sampleMoments(values, options.divisor);
  if (!Number.isFinite(moments.mean))
    throw new TaulineError('overflow', 'The totals are too large to represent. Check the severity.', {
      kind: 'failure',
    });
  // The count of values under a quantile is binomial, which gives an interval that holds for any distribution.
  const z = normalQuantile((1 + options.level) / 2);
  const ends = tau.map((level) => {
    const reach = z * Math.sqrt(n * level * (1 - level));
    return [Math.floor(n * level - reach - 0.5), Math.ceil(n * level + reach - 0.5)];
  });
  const cuts = tau.map((level) => Math.min(n - 1, Math.floor(n * level)));
  const ordered = values.slice();
  const near = [...tau, 0.25, 0.5, 0.75].flatMap((level) => [-2, 0].map((step) => Math.floor(n * level) + step));
  partialSort(ordered, [-1, n - 1, ...near, ...ends.flat()]);
  const at = (level: number): number => sortedQuantile(ordered, level, quantileType);
  // TVaR is the mean of the quantiles above its level, whichever definition VaR follows.
  const anchors = cuts.map((cut) => ordered[cut]);
  const risks = excesses(ordered, anchors, cuts).map(([excess, error], k) => {
    const [lower = null, upper = null] = ends[k].map((position) => ordered[position]);
    const spread = Math.sqrt(n * tau[k] * (1 - tau[k])) / (ends[k][1] - ends[k][0]);
    return {
      valueAtRisk: at(tau[k]),
      stdError: lower === null || upper === null ? null : (upper - lower) * spread,
      lower,
      upper,
      tailValueAtRisk: anchors[k] + excess / (1 - tau[k]),
      tailStdError: orNull(error / (1 - tau[k])),
    };
  });
  const premiums = retentions.map((retention) => {
    const [[premium, error]] = excesses(values, [retention], [0]);
    return { premium, stdError: orNull(error) };
  });
  const order = { min: ordered[0], median: at(0.5), max: ordered[n - 1], iqr: at(0.75) - at(0.25) };
  return { values, summary: { n, ...moments, ...order }, risks, premiums };
}
