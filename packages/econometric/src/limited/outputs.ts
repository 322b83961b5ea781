// What each family can say of a row. Marginal effects hold the row's scale fixed.
import type { Column } from '@tauline/core';
import { Interval, logLink, type LinkName } from '@tauline/distributions/internal';
import { difference, times } from '@tauline/numeric/internal';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import { findRoot } from '@tauline/numeric';
import { efficiencies, meanInefficiency } from './frontier';
import type { Limits } from './limits';
import { frontierSide, type Output } from './options';
import { threshold } from './rows';
import type { State } from './state';

export interface Rows {
  /** The location and the error's scale. */
  readonly m: Float64Array;
  readonly scale: Float64Array;
  /** The response, or the position of its level; NaN where it is missing. */
  readonly observed: () => Float64Array;
}

export type Readers = Partial<Record<Output, () => Float64Array | Column | Map<string, Float64Array>>>;

/** The effect of each regressor, from the slope of the outcome along the location. */
function marginal(
  { schema, slopes }: State,
  rates: readonly [suffix: string, rate: Float64Array][],
): Map<string, Float64Array> {
  const columns = schema.kept.map((position, j) =>
    rates.map(([suffix, rate]) => [`marginal.${schema.names[position]}${suffix}`, times(rate, slopes[j])] as const),
  );
  return new Map(columns.slice(Number(schema.intercept)).flat());
}

/** The range of a row's possible responses. */
function rangeOf(limits: Limits, i: number): [number, number] {
  return [
    Math.max(limits.leftCensoring(i), limits.leftTruncation(i)),
    Math.min(limits.rightCensoring(i), limits.rightTruncation(i)),
  ];
}

export function normalReaders(state: State, { m, scale, observed }: Rows, limits: Limits): Readers {
  const interval = new Interval('probit');
  const describe = (i: number): { mills: number; mean: number; rate: number } => {
    const logShare = (a: number, b: number): number => interval.log((a - m[i]) / scale[i], (b - m[i]) / scale[i]);
    const floor = limits.leftTruncation(i);
    const ceiling = limits.rightTruncation(i);
    const [low, high] = rangeOf(limits, i);
    const total = logShare(floor, ceiling);
    const { byLower, byUpper } = interval;
    const inside = Math.exp(logShare(low, high) - total);
    const mills = -(interval.byLower + interval.byUpper);
    const mean =
      inside * (m[i] + scale[i] * mills) +
      (low > floor ? low * Math.exp(logShare(floor, low) - total) : 0) +
      (high < ceiling ? high * Math.exp(logShare(high, ceiling) - total) : 0);
    const edges = (byLower ? (low - mean) * byLower : 0) + (byUpper ? (high - mean) * byUpper : 0);
    return { mills, mean, rate: inside - edges / scale[i] };
  };
  const censored = (value: number, i: number): number =>
    Math.min(limits.rightCensoring(i), Math.max(limits.leftCensoring(i), value));
  return {
    mean: () => m.map((_, i) => describe(i).mean),
    predicted: () => m.map(censored),
    residual: () => observed().map((y, i) => censored(y, i) - censored(m[i], i)),
    conditionalMean: () => m.map((value, i) => value + scale[i] * describe(i).mills),
    mills: () => m.map((_, i) => describe(i).mills),
    marginal: () => marginal(state, [['', m.map((_, i) => describe(i).rate)]]),
  };
}

export function normalQuantiles({ m, scale }: Rows, limits: Limits, tau: number): Float64Array {
  const interval = new Interval('probit');
  return m.map((centre, i) => {
    const [a, b] = [limits.leftTruncation(i), limits.rightTruncation(i)].map((limit) => (limit - centre) / scale[i]);
    const side = a + b > 0 ? -1 : 1;
    let z = side * normalQuantile((1 - tau) * normalCdf(side * a) + tau * normalCdf(side * b));
    if (a > 30 || b < -30) {
      // The probabilities underflow, but their logs do not.
      const edge = side < 0 ? -a : b;
      const total = interval.log(a, b);
      const share = side < 0 ? tau : 1 - tau;
      z = side * findRoot((t) => share - Math.exp(interval.log(t, edge) - total), edge, 1 / -edge);
    }
    const [low, high] = rangeOf(limits, i);
    return Math.min(high, Math.max(low, centre + scale[i] * z));
  });
}

export function ordinalReaders(state: State, { m, scale, observed }: Rows, link: LinkName): Readers {
  const { levels } = state;
  const interval = new Interval(link);
  const cuts = [0, ...state.scalars];
  const out = new Float64Array(3);
  const edge = (k: number, i: number): number => (threshold(k, levels.length, cuts) - m[i]) / scale[i];
  const chance = (k: number, i: number): number => Math.exp(interval.log(edge(k - 1, i), edge(k, i)));
  const chances = (k: number): Float64Array => m.map((_, i) => chance(k, i));
  const rates = (k: number): Float64Array =>
    m.map((_, i) => (-chance(k, i) * (interval.byLower + interval.byUpper)) / scale[i]);
  const likeliest = (_: number, i: number): number =>
    levels.reduce((best, _level, k) => (chance(k, i) > chance(best, i) ? k : best), 0);
  const mills = (value: number, i: number): number => {
    logLink(link, value / scale[i], out);
    return out[1];
  };
  return {
    predicted: () => ({ kind: 'factor', levels, codes: Int32Array.from(m, likeliest) }),
    probabilities: () => new Map(levels.map((level, k) => [`probability[${level}]`, chances(k)])),
    probability: () => observed().map((k, i) => (k >= 0 ? chance(k, i) : NaN)),
    marginal: () =>
      marginal(state, levels.length === 2 ? [['', rates(1)]] : levels.map((level, k) => [`[${level}]`, rates(k)])),
    ...(levels.length === 2 && {
      mean: () => chances(1),
      mills: () => m.map(mills),
      residual: () => observed().map((k, i) => k - chance(1, i)),
    }),
  };
}

export function frontierReaders(state: State, { m, observed }: Rows): Readers {
  const { inefficiency, scalars } = state;
  const side = frontierSide(state.family);
  const shift = side * meanInefficiency(inefficiency, scalars);
  const efficiency = (kind: number) => (): Float64Array =>
    observed().map((y, i) => (Number.isNaN(y) ? NaN : efficiencies(inefficiency, scalars, side * (m[i] - y))[kind]));
  return {
    mean: () => m.map((value) => value + shift),
    predicted: () => m,
    residual: () => difference(observed(), m),
    efficiency: efficiency(0),
    jondrowEfficiency: efficiency(1),
    marginal: () => marginal(state, [['', m.map(() => 1)]]),
  };
}
