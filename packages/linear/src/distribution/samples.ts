import { gather, mean, median, range, sortedQuantile } from '@tauline/numeric';
import { joined } from '@tauline/numeric/internal';

/** A distribution, given by its quantiles at the fit's levels. */
export interface CdfSample {
  readonly label: string;
  readonly quantiles: Float64Array;
  /** The response that is located in it: a row's own, or a mean. NaN if there is none. */
  readonly response: number;
}

/** A model's quantiles for some rows, one array for each level, with the rows' responses. */
export interface Predicted {
  readonly rows: readonly number[];
  readonly quantiles: readonly Float64Array[];
  /** NaN where missing. */
  readonly y: Float64Array;
}

export function observedValues({ y }: Predicted): Float64Array {
  return y.filter(Number.isFinite).sort();
}

/** Only the rows that have a response. */
export function withResponses({ rows, quantiles, y }: Predicted): Predicted {
  const kept = range(y.length).filter((i) => Number.isFinite(y[i]));
  return {
    rows: kept.map((i) => rows[i]),
    quantiles: quantiles.map((values) => gather(values, kept)),
    y: gather(y, kept),
  };
}

export function observedSample(label: string, predicted: Predicted, tau: readonly number[]): CdfSample {
  const sorted = observedValues(predicted);
  return {
    label,
    quantiles: Float64Array.from(tau, (level) => sortedQuantile(sorted, level, 5)),
    response: mean(sorted),
  };
}

/** Sorting removes any crossing (Chernozhukov, Fernández-Val and Galichon 2010). */
export function rowSample(label: string, { quantiles, y }: Predicted, i: number): CdfSample {
  return { label, quantiles: Float64Array.from(quantiles, (values) => values[i]).sort(), response: y[i] };
}

/** The mean of each level's predictions. For a linear model that is the prediction at the mean. */
export function averageSample(label: string, predicted: Predicted): CdfSample {
  return {
    label,
    quantiles: Float64Array.from(predicted.quantiles, (values) => mean(values)).sort(),
    response: mean(observedValues(predicted)),
  };
}

/** The marginal distribution that the model implies for the rows (Machado and Mata 2005). */
export function pooledSample(label: string, predicted: Predicted, masses: Float64Array): CdfSample {
  const count = predicted.rows.length;
  const all = joined(predicted.quantiles).sort();
  const quantiles = masses.map((_, k) => median(all.subarray(k * count, (k + 1) * count)));
  return { label, quantiles, response: mean(observedValues(predicted)) };
}

/** The probability that each level stands for. */
export function levelMasses(tau: readonly number[]): Float64Array {
  return Float64Array.from(tau, (_, k) => {
    const from = Math.max(0, k - 1);
    const to = Math.min(tau.length - 1, k + 1);
    return (tau[to] - tau[from]) / (to - from);
  });
}

/** The level of a value among ascending quantiles: the middle one if it is tied with several, NaN outside them. */
export function levelOf(value: number, quantiles: Float64Array, levelAt: (position: number) => number): number {
  const first = quantiles.findIndex((q) => q >= value);
  const last = quantiles.findLastIndex((q) => q <= value);
  if (first < 0 || last < 0) return NaN;
  const share = first > last ? (value - quantiles[last]) / (quantiles[first] - quantiles[last]) : 0.5;
  return levelAt(last) + share * (levelAt(first) - levelAt(last));
}

/** The rank sum of a sample when pooled with another of its size, and its normal score. */
export function mannWhitney(sample: Float64Array, other: Float64Array): { rankSum: number; statistic: number } {
  const count = sample.length;
  let rankSum = (count * (count + 1)) / 2;
  for (const a of sample) for (const b of other) rankSum += Number(a > b) + Number(a === b) / 2;
  return { rankSum, statistic: (rankSum - (count * (2 * count + 1)) / 2) / (count * Math.sqrt((2 * count + 1) / 12)) };
}
