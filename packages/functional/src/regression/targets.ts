// Linear functions c'θ of the coefficients, with their standard errors and intervals.
import { Frame, type IntervalKind, type Mark } from '@tauline/core';
import { bandedLine, summariseDraws } from '@tauline/core/internal';
import { mean, multiply, product, range, rowOf, zeros, type DenseMatrix } from '@tauline/numeric';
import { difference, plus, scalingOf } from '@tauline/numeric/internal';
import { normalQuantile, studentCdf } from '@tauline/numeric/special';
import { repeated } from '../arrays';
import type { Draws } from './bootstrap';

/** One level's estimates, without the random effects. */
export interface LevelEstimates {
  readonly coefficients: Float64Array;
  /** L, where LL' is the model-based covariance. */
  readonly root?: DenseMatrix;
  readonly draws?: Draws;
  /** How the draws give limits, if not by their standard deviation. */
  readonly interval?: IntervalKind;
}

export type Summary = { estimate: Float64Array } & Partial<
  Record<'stdError' | 'lower' | 'upper' | 'modelError' | 'adjusted' | 'biasPValue', Float64Array>
>;

function overRows(x: DenseMatrix, measure: (row: Float64Array) => number): Float64Array {
  return Float64Array.from({ length: x.rows }, (_, i) => measure(rowOf(x, i)));
}

function safeDeviation(values: Float64Array): number {
  return scalingOf(values, { divisor: 'n - 1' }).scale;
}

/** The two-sided t test that values have mean 0. */
function meanTest(values: Float64Array): number {
  const t = (mean(values) * Math.sqrt(values.length)) / safeDeviation(values);
  return Number.isNaN(t) ? 1 : 2 * studentCdf(-Math.abs(t), values.length - 1);
}

/** For each row of `c`. A bootstrap interval is the estimate, less any bias, plus or minus z times the spread of the draws. */
export function summarise(
  { coefficients, root, draws, interval = 'normal' }: LevelEstimates,
  c: DenseMatrix,
  level: number,
): Summary {
  const estimate = multiply(c, coefficients);
  const modelError = root && overRows(product(c, root), (row) => Math.hypot(...row));
  const pairs = draws && product(c, draws.pairs);
  const stdError = pairs ? overRows(pairs, safeDeviation) : modelError;
  if (!stdError) return { estimate };
  if (pairs && interval !== 'normal') {
    const limits = range(c.rows).map((i) => summariseDraws(0, rowOf(pairs, i), level, interval));
    const side = (name: 'lower' | 'upper'): Float64Array =>
      estimate.map((value, i) => value + (limits[i][name] ?? NaN));
    return { estimate, stdError, lower: side('lower'), upper: side('upper') };
  }
  const wild = draws?.wild && product(c, draws.wild);
  const adjusted = wild ? difference(estimate, overRows(wild, mean)) : estimate;
  const critical = normalQuantile((1 + level) / 2);
  return {
    estimate,
    stdError,
    lower: plus(adjusted, stdError, -critical),
    upper: plus(adjusted, stdError, critical),
    ...(pairs && modelError && { modelError }),
    ...(wild && { adjusted, biasPValue: overRows(wild, meanTest) }),
  };
}

/** Columns of one term, among zeros for the others. */
export function padded(x: DenseMatrix, start: number, cols: number): DenseMatrix {
  const result = zeros(x.rows, cols);
  result.data.set(x.data, start * x.rows);
  return result;
}

/** Linear functions along a line or over a grid, such as a smooth. */
export interface Profile {
  readonly label: string;
  readonly x: Float64Array;
  /** The second coordinate of a surface. */
  readonly y?: Float64Array;
  readonly c: DenseMatrix;
}

export interface Levels {
  readonly tau: readonly number[];
  readonly estimates: readonly LevelEstimates[];
  readonly level: number;
}

export function profileTable({ tau, estimates, level }: Levels, profiles: readonly Profile[]): Frame {
  return Frame.concat(
    tau.flatMap((own, k) =>
      profiles.map(({ label, x, y, c }) =>
        Frame.from({
          tau: repeated(own, x.length),
          term: repeated(label, x.length),
          x,
          ...(y && { y }),
          ...summarise(estimates[k], c, level),
        }),
      ),
    ),
  );
}

/** Each bootstrap draw of each profile. */
export function drawTable({ tau, estimates }: Levels, profiles: readonly Profile[]): Frame {
  return Frame.concat(
    estimates.flatMap(({ coefficients, draws }, k) =>
      Object.entries({ ...draws }).flatMap(([scheme, changes]) =>
        profiles.map(({ label, x, c }) => {
          const { data } = product(c, changes);
          const estimate = multiply(c, coefficients);
          return Frame.from({
            tau: repeated(tau[k], data.length),
            term: repeated(label, data.length),
            scheme: repeated(scheme, data.length),
            draw: data.map((_, i) => Math.floor(i / x.length) + 1),
            x: data.map((_, i) => x[i % x.length]),
            estimate: data.map((change, i) => estimate[i % x.length] + change),
          });
        }),
      ),
    ),
  );
}

/** Lines with bands, or heat maps, in a panel for each profile. A bias-adjusted line is dashed. */
export function profileMarks({ tau, estimates, level }: Levels, profiles: readonly Profile[]): Mark[] {
  return profiles.flatMap(({ label: panel, x, y, c }) =>
    tau.flatMap((own, k): Mark[] => {
      if (y)
        return [{ type: 'heatmap', panel: `${panel} at ${own}`, x, y, value: multiply(c, estimates[k].coefficients) }];
      const { estimate, lower, upper, adjusted } = summarise(estimates[k], c, level);
      const common = { x, panel, series: String(own) };
      return [
        ...bandedLine({ ...common, y: estimate }, { lower, upper }),
        ...(adjusted
          ? [{ type: 'line', label: 'Adjusted for bias', y: adjusted, dashed: true, ...common } as const]
          : []),
      ];
    }),
  );
}
