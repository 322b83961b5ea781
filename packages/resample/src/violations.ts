// Tests of one-step quantile forecasts, such as a value at risk, by the times at which the response went beyond them.
import { TaulineError, type Axis, type Chart, type Mark } from '@tauline/core';
import { Cholesky, dot, fromColumns, gram, multiplyTransposed, range, sum } from '@tauline/numeric';
import { centred, filled } from '@tauline/numeric/internal';
import { chiSquareCdf } from '@tauline/numeric/special';
import { requireLevel } from './forecast-scores';
import { requireScorable } from './scores';

type Numbers = ArrayLike<number>;

export type ViolationTest = {
  readonly test: 'coverage' | 'independence' | 'conditional-coverage' | 'dynamic-quantile';
  readonly tau: number;
  /** The responses under their quantile, or over it if `tau` is above 0.5. */
  readonly violations: number;
  readonly expected: number;
  readonly statistic: number;
  readonly df: number;
  readonly pValue: number;
};

/** The lags of the violations in the dynamic quantile test. */
export const VIOLATION_LAGS = 4;
export const FEWEST_FOR_VIOLATIONS = 2 * VIOLATION_LAGS + 3;

function violates(value: number, quantile: number, tau: number): boolean {
  return tau > 0.5 ? value > quantile : value < quantile;
}

/** The greatest log-likelihood of a successes and b failures. */
function binomialFit(a: number, b: number): number {
  return sum([a, b].map((count) => count && count * Math.log(count / (a + b))));
}

/** Christoffersen (1998): does the chance of a violation depend on whether the last step had one? */
function independenceStatistic(hits: Float64Array): number {
  const counts = [0, 0, 0, 0];
  for (let t = 1; t < hits.length; t++) counts[2 * hits[t - 1] + hits[t]]++;
  const [n00, n01, n10, n11] = counts;
  return Math.max(0, 2 * (binomialFit(n00, n01) + binomialFit(n10, n11) - binomialFit(n00 + n10, n01 + n11)));
}

/** The columns that hold each of the lags of some values, without the first rows, which lack one. */
export function laggedViolations(values: Float64Array): Float64Array[] {
  return range(VIOLATION_LAGS).map((k) => values.subarray(VIOLATION_LAGS - k - 1, -k - 1));
}

/** Engle and Manganelli (2004): H'X(X'X)⁻¹X'H / (τ(1 − τ)), where H = hit − τ and X holds 1, q and the lags of H. */
function dynamicQuantile(hits: Float64Array, quantile: Numbers, share: number): { statistic: number; df: number } {
  const excess = hits.subarray(VIOLATION_LAGS).map((hit) => hit - share);
  const levels = Float64Array.from(quantile).subarray(VIOLATION_LAGS);
  const x = fromColumns(excess.length, [excess.map(() => 1), centred(levels), ...laggedViolations(hits)]);
  const factor = new Cholesky(gram(x), 1e-10);
  const scores = multiplyTransposed(x, excess);
  return { statistic: dot(scores, factor.solve(scores)) / (share * (1 - share)), df: factor.rank };
}

/**
 * Tests whether violations are as frequent as `tau` says (Kupiec 1995), whether they come in runs (Christoffersen 1998),
 * both at once, and whether anything known beforehand predicts them (Engle and Manganelli 2004).
 * @param quantile forecasts made one step ahead, in order of time
 */
export function violationTests(y: Numbers, quantile: Numbers, tau: number): ViolationTest[] {
  requireLevel(tau);
  requireScorable([y, quantile]);
  const n = y.length;
  if (n < FEWEST_FOR_VIOLATIONS)
    throw new TaulineError(
      'too-few-rows',
      `The tests of violations need ${FEWEST_FOR_VIOLATIONS} rows, but have ${n}.`,
    );
  const share = Math.min(tau, 1 - tau);
  const hits = filled(n, (t) => Number(violates(y[t], quantile[t], tau)));
  const violations = sum(hits);
  const promised = violations * Math.log(share) + (n - violations) * Math.log1p(-share);
  const coverage = Math.max(0, 2 * (binomialFit(violations, n - violations) - promised));
  const independence = independenceStatistic(hits);
  const tests = [
    { test: 'coverage', statistic: coverage, df: 1 },
    { test: 'independence', statistic: independence, df: 1 },
    { test: 'conditional-coverage', statistic: coverage + independence, df: 2 },
    { test: 'dynamic-quantile', ...dynamicQuantile(hits, quantile, share) },
  ] as const;
  const expected = Number((n * share).toPrecision(12));
  return tests.map(({ test, statistic, df }) => {
    return { test, tau, violations, expected, statistic, df, pValue: chiSquareCdf(statistic, df, 'upper') };
  });
}

/** The levels whose violations are worth showing: the outermost on each side of the median. */
export function outerLevels(tau: readonly number[]): number[] {
  const isOuter = (k: number): boolean => (k === 0 && tau[k] < 0.5) || (k === tau.length - 1 && tau[k] > 0.5);
  return tau.length === 1 ? [0] : range(tau.length).filter(isOuter);
}

export interface ForecastPath {
  readonly tau: readonly number[];
  readonly times: Float64Array;
  readonly y: Float64Array;
  readonly quantiles: readonly Float64Array[];
}

/** The responses in grey and their outer quantiles, with a coloured stem and dot at each violation. */
export function violationChart({ tau, times, y, quantiles }: ForecastPath, x: Axis, response: string): Chart {
  const outer = outerLevels(tau);
  const beyond = outer.map((k) => range(y.length).filter((t) => violates(y[t], quantiles[k][t], tau[k])));
  const count = beyond.flat().length;
  const series = 'Violation';
  const stems = outer.flatMap((k, position): Mark[] => {
    const [at, ends, starts] = [times, y, quantiles[k]].map((values) => beyond[position].map((t) => values[t]));
    if (at.length === 0) return [];
    return [
      { type: 'segments', series, x: at, xEnd: at, y: starts, yEnd: ends },
      { type: 'points', series, x: at, y: ends },
    ];
  });
  const expected = y.length * sum(outer.map((k) => Math.min(tau[k], 1 - tau[k])));
  const levels = `Quantile ${outer.map((k) => tau[k]).join(' and ')}`;
  return {
    title: `Violations: ${count}, where ${Number(expected.toFixed(1))} are expected`,
    x,
    y: { label: response },
    marks: [
      { type: 'points', label: 'Observed', x: times, y },
      ...outer.map((k): Mark => ({ type: 'line', series: levels, x: times, y: quantiles[k] })),
      ...stems,
    ],
  };
}
