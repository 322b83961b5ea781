import { option, parseOptions, values, type OptionInput } from '@tauline/core';
import { notNegative, optional } from '@tauline/core/internal';
import { SortedValues } from './sorted-values';
import { requireScorable } from './scores';

const adaptiveOptions = {
  level: optional(option.level.wrapped, 0.9).help('The share of the responses that the intervals should cover.'),
  learningRate: optional(notNegative, 0.005).help('How far each hit or miss moves the level that is aimed at.'),
  window: optional(values.whole(1), 250).help('The number of the latest scores that set the margin.'),
  horizon: optional(values.whole(1), 1).help('How many steps after its forecast each response becomes known.'),
};

export interface AdaptiveIntervals {
  /** NaN until a whole window of scores is known. The whole line has infinite ends, and the empty set has them reversed. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The number of rows that have an interval, and of those that lie outside theirs. */
  readonly intervals: number;
  readonly misses: number;
}

/**
 * Widens or narrows a run of out-of-sample intervals, so that in the long run they cover as promised however the series
 * behaves (Gibbs and Candès 2021). Each is widened by the ⌈(M + 1)(1 − αₜ)⌉-th smallest of the last M known scores
 * max(lower − y, y − upper), and αₜ₊₁ = αₜ + γ(α − miss). The guarantee holds only because αₜ is never clipped.
 */
export function adaptiveConformal(
  y: ArrayLike<number>,
  lower: ArrayLike<number>,
  upper: ArrayLike<number>,
  options: OptionInput<typeof adaptiveOptions> = {},
): AdaptiveIntervals {
  const { level, learningRate, window, horizon } = parseOptions(adaptiveOptions, options, 'adaptiveConformal');
  requireScorable([y, lower, upper]);
  const scores = Float64Array.from(y, (value, t) => Math.max(lower[t] - value, value - upper[t]));
  const margins = new Float64Array(y.length).fill(NaN);
  const latest = new SortedValues(scores.subarray(0, window - 1));
  let aim = 1 - level;
  for (let t = window - 1 + horizon; t < y.length; t++) {
    const known = t - horizon;
    latest.insert(scores[known]);
    if (known >= window) latest.remove(scores[known - window]);
    if (!Number.isNaN(margins[known])) aim += learningRate * (1 - level - Number(scores[known] > margins[known]));
    const rank = Math.ceil((window + 1) * (1 - aim) - 1e-9);
    margins[t] = rank < 1 ? -Infinity : (latest.values[rank - 1] ?? Infinity);
  }
  return {
    lower: margins.map((margin, t) => lower[t] - margin),
    upper: margins.map((margin, t) => upper[t] + margin),
    intervals: margins.filter((margin) => !Number.isNaN(margin)).length,
    misses: margins.filter((margin, t) => scores[t] > margin).length,
  };
}
