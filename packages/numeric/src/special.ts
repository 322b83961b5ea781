// Special functions and the common distributions.
import { findRoot } from './calculus';
import { betainc, erfc, erfcinv, gammainc, gammaln } from './detached/common';
import { gammaincinv } from './detached/gamma-inverse';
import { isLargeGamma, largeGammaTail } from './large-gamma';

export { betaQuantile } from './detached/beta-quantile';
export { digamma, trigamma } from './detached/polygamma';

/** Which side of a distribution a probability is for. Asking for the upper one keeps its small values accurate. */
export type Tail = 'lower' | 'upper';

export const logGamma: (x: number) => number = gammaln;

export function normalDensity(z: number): number {
  return Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);
}

export function normalCdf(z: number): number {
  return erfc(-z * Math.SQRT1_2) / 2;
}

/** Below this the normal distribution function nears underflow, and its asymptotic series is exact to rounding. */
const FAR_TAIL = -30;

/** Accurate far into the lower tail. */
export function normalLogCdf(z: number): number {
  if (z >= 0) return Math.log1p(-normalCdf(-z));
  if (z > FAR_TAIL) return Math.log(normalCdf(z));
  // Φ(z) = φ(z)/|z| · (1 − 1/z² + 1·3/z⁴ − 1·3·5/z⁶ + …)
  const series = [11, 9, 7, 5, 3, 1].reduce((rest, odd) => 1 - (odd * rest) / (z * z), 1);
  return Math.log(series / (-z * Math.sqrt(2 * Math.PI))) - (z * z) / 2;
}

export function normalQuantile(p: number): number {
  return -Math.SQRT2 * erfcinv(2 * p);
}

/** With scale 1. */
export function gammaCdf(x: number, shape: number, tail: Tail = 'lower'): number {
  if (x <= 0 || x === Infinity) return Number(x > 0 === (tail === 'lower'));
  if (!isLargeGamma(x, shape)) return gammainc(x, shape, true, tail === 'upper');
  const { logTail } = largeGammaTail(x, shape);
  return tail === 'upper' ? Math.exp(logTail) : -Math.expm1(logTail);
}

/** With scale 1. */
export function gammaQuantile(p: number, shape: number, tail: Tail = 'lower'): number {
  let x = gammaincinv(p, shape, tail === 'upper');
  // The library's inverse shares the fault of its tail, which Newton's method then removes.
  for (let step = 0; step < 4 && isLargeGamma(x + 10, shape); step++) {
    const { logTail, hazard } = largeGammaTail(x, shape);
    x += (logTail - (tail === 'upper' ? Math.log(p) : Math.log1p(-p))) / hazard;
  }
  return x;
}

export function betaCdf(x: number, a: number, b: number, tail: Tail = 'lower'): number {
  return betainc(Math.min(1, Math.max(0, x)), a, b, true, tail === 'upper');
}

export function chiSquareCdf(x: number, df: number, tail: Tail = 'lower'): number {
  return gammaCdf(x / 2, df / 2, tail);
}

/** It is found as a root in log x, which keeps the large inverse of the gamma function out of most bundles. */
export function chiSquareQuantile(p: number, df: number, tail: Tail = 'lower'): number {
  if (!(p >= 0 && p <= 1 && df > 0)) return NaN;
  if (p > 0.5) return chiSquareQuantile(1 - p, df, tail === 'lower' ? 'upper' : 'lower');
  const sign = tail === 'lower' ? 1 : -1;
  if (p === 0) return Math.exp(-sign * Infinity);
  const miss = (logX: number): number => sign * Math.log(chiSquareCdf(Math.exp(logX), df, tail) / p);
  return Math.exp(findRoot(miss, Math.log(df), 0.25));
}

export function fisherCdf(x: number, df1: number, df2: number, tail: Tail = 'lower'): number {
  const ratio = (df1 * Math.max(0, x)) / df2;
  if (ratio < 1) return betaCdf(ratio / (1 + ratio), df1 / 2, df2 / 2, tail);
  return betaCdf(1 / (1 + ratio), df2 / 2, df1 / 2, tail === 'lower' ? 'upper' : 'lower');
}

/** `df` may be infinite. */
export function studentCdf(t: number, df: number): number {
  if (df === Infinity) return normalCdf(t);
  const beyond = fisherCdf(t * t, 1, df, 'upper') / 2;
  return t < 0 ? beyond : 1 - beyond;
}

/** `df` may be infinite. */
export function studentQuantile(p: number, df: number): number {
  const z = normalQuantile(p);
  // With this many degrees of freedom, two terms of Fisher's expansion are exact to rounding.
  if (df > 1e6)
    return Number.isFinite(z) ? z + (z ** 3 + z) / (4 * df) + (5 * z ** 5 + 16 * z ** 3 + 3 * z) / (96 * df * df) : z;
  if (z === 0 || !Number.isFinite(z)) return z;
  if (!(df > 0)) return NaN;
  // The root is sought in log t², from whichever of the two probabilities is the smaller and so the more exact.
  const beyond = 2 * Math.min(p, 1 - p);
  const miss = (logSquare: number): number =>
    beyond < 0.5
      ? Math.log(beyond / fisherCdf(Math.exp(logSquare), 1, df, 'upper'))
      : Math.log(fisherCdf(Math.exp(logSquare), 1, df) / (1 - beyond));
  return Math.sign(z) * Math.exp(findRoot(miss, Math.log(z * z), 0.25) / 2);
}

export type WaldSummary = Readonly<Record<'stdError' | 'lower' | 'upper' | 'statistic' | 'pValue', number | null>>;

/** Makes the function that gives an estimate its t interval and test. They are null without a finite standard error. */
export function waldAt(level: number, df = Infinity): (estimate: number, stdError?: number | null) => WaldSummary {
  const critical = df > 0 ? studentQuantile((1 + level) / 2, df) : NaN;
  return (estimate, stdError) => {
    if (typeof stdError !== 'number' || !Number.isFinite(critical * stdError))
      return { stdError: null, lower: null, upper: null, statistic: null, pValue: null };
    const statistic = stdError > 0 ? estimate / stdError : null;
    const pValue = statistic === null ? null : 2 * studentCdf(-Math.abs(statistic), df);
    return {
      stdError,
      lower: estimate - critical * stdError,
      upper: estimate + critical * stdError,
      statistic,
      pValue,
    };
  };
}
