// What the models of this package have in common: conditioning, scales, options and linear predictions.
import { counted, described, requireSolved, TaulineError, values, warnOfCrossing } from '@tauline/core';
import type { Coefficient, Context, Frame, PredictionResult, Runtime, Schema, Warn } from '@tauline/core';
import {
  Cholesky,
  columnBasis,
  gram,
  invertUpper,
  mean,
  median,
  multiply,
  quantile,
  multiplyTransposed,
} from '@tauline/numeric';
import { product, transpose, type DenseMatrix, type Random } from '@tauline/numeric';
import { waldAt } from '@tauline/numeric/special';
import * as v from 'valibot';

/** What an estimator borrows, from a model's context or a task's. */
export interface Tools {
  readonly runtime: Runtime;
  readonly random: Random;
  readonly warn: Warn;
  readonly checkpoint?: () => Promise<void>;
}

export const maxIterations = described(v.optional(values.whole(1), 2000), 'The most iterations of any one search.');
export const huberConstant = described(
  v.optional(values.positive, 1.345),
  'Where the Huber loss turns from quadratic to linear, in units of the residual scale.',
);

export function difference(a: Float64Array, b: ArrayLike<number>): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] - b[i];
  return result;
}

export function plus(a: Float64Array, b: ArrayLike<number>): Float64Array {
  return a.map((value, i) => value + b[i]);
}

/** Orthogonal columns of mean square 1, and the upper triangular `back` that turns their coefficients into those of x. */
export function whiten(x: DenseMatrix): { x: DenseMatrix; back: DenseMatrix } {
  if (x.cols === 0) throw new TaulineError('bad-formula', 'The formula leaves no coefficient to estimate.');
  const inverse = invertUpper(columnBasis(x).upper);
  const back = { ...inverse, data: inverse.data.map((entry) => entry * Math.sqrt(x.rows)) };
  return { x: product(x, back), back };
}

/** ABA'. */
export function congruent(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
  return product(a, product(b, transpose(a)));
}

export function leastSquares(x: DenseMatrix, y: Float64Array, weights?: Float64Array): Float64Array {
  const weighted = weights ? y.map((value, i) => value * weights[i]) : y;
  return new Cholesky(gram(x, weights)).solve(multiplyTransposed(x, weighted));
}

export function quantileFit(
  runtime: Runtime,
  x: DenseMatrix,
  y: Float64Array,
  tau: number,
  weights?: Float64Array,
): Float64Array {
  const session = runtime.openSolver({ x }, { duals: false });
  try {
    return requireSolved(session.solve({ y, tau, weights })).coefficients;
  } finally {
    session.close();
  }
}

/** The response, with gross outliers drawn in to 30 times the usual distance from the median. */
function drawnIn(y: Float64Array): Float64Array {
  const centre = median(y);
  const reach =
    30 *
      quantile(
        y.map((value) => Math.abs(value - centre)),
        0.9,
      ) || Infinity;
  return y.map((value) => Math.max(centre - reach, Math.min(centre + reach, value)));
}

/** The share of the response's absolute deviation that gross outliers do not account for: 1 if there are none. */
export function ordinaryShare(y: Float64Array): number {
  const centre = median(y);
  const spread = (response: Float64Array): number => mean(response.map((value) => Math.abs(value - centre)));
  return spread(drawnIn(y)) / spread(y) || 1;
}

/** A positive size for the noise in y about a least-squares fit. It is robust unless most residuals vanish. */
export function residualScale(x: DenseMatrix, y: Float64Array): number {
  const scaleOf = (response: Float64Array): number => {
    const sizes = difference(response, multiply(x, leastSquares(x, response))).map(Math.abs);
    return Math.max(median(sizes), 1e-3 * mean(sizes), 1e-13 * mean(response.map(Math.abs))) || 1;
  };
  const near = drawnIn(y);
  return near.every((value, i) => value === y[i]) ? scaleOf(y) : Math.min(scaleOf(y), scaleOf(near));
}

export function requireSpareRows(x: DenseMatrix): void {
  if (x.rows > x.cols) return;
  const message = `The model needs more rows than coefficients, but has ${counted(x.rows, 'row')} for ${x.cols}. Drop terms.`;
  throw new TaulineError('too-few-rows', message);
}

export function warnUnconverged(warn: Warn, tau: number, iterations: number, lastChange: number): void {
  const change = Number.isFinite(lastChange) ? `; the objective last changed by ${lastChange.toPrecision(2)}` : '';
  warn(
    'not-converged',
    `The fit at ${tau} had not settled after ${counted(iterations, 'iteration')}${change}. Raise "maxIterations".`,
  );
}

export type Summary = { readonly estimate: number } & Partial<Coefficient>;

/** A normal interval and test, if the variance allows them. */
export function wald(estimate: number, variance: number, level: number): Summary {
  return { estimate, ...waldAt(level)(estimate, Math.sqrt(variance) || null) };
}

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly estimates: readonly Float64Array[];
}

export function predictLinear(
  { schema, tau, estimates }: LinearState,
  data: Frame,
  context: Context,
): PredictionResult {
  const { x, rows, offset } = context.code(data, schema, {});
  const quantiles = estimates.map((b) => (offset ? plus(multiply(x, b), offset) : multiply(x, b)));
  warnOfCrossing(tau, quantiles, rows, context.warn);
  return { tau, rows, quantiles };
}
