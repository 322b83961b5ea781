// What the models of this package have in common: conditioning, scales and options.
import { counted, TaulineError, values } from '@tauline/core';
import type { FormerNames, RunContext, Runtime, Warn } from '@tauline/core';
import { optional } from '@tauline/core/internal';
import { Cholesky, gather, gram, mean, median, product, quantile, residualsOf, sum, takeRows } from '@tauline/numeric';
import { whiten } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { scaleMatrix, solveNormalEquations } from '@tauline/numeric/internal';
import { requireRank } from '@tauline/resample';

/** What an estimator borrows, from a model's context or a task's. */
export interface Tools {
  readonly runtime: Runtime;
  readonly random: Random;
  readonly warn: Warn;
  readonly checkpoint?: () => Promise<void>;
}

/** A regression. A weight counts as that many copies of its row. */
export interface Rows {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
}

export const maxIterations = optional(values.whole(1), 2000).help('The most iterations of any one search.');
export const huberConstant = optional(values.positive, 1.345).help(
  'Where the Huber loss turns from quadratic to linear, in units of the residual scale.',
);

/** The released code of a warning that an estimate lies on a bound. */
export const formerNames: FormerNames = { warnings: { boundary: 'on-boundary' } };

/** A column of a resampled design that keeps less than this share of its squared length is lost. */
export const RANK_TOLERANCE = 1e-10;
/** The same share of its length, in a QR factorisation. */
export const ALIAS_TOLERANCE = 1e-7;
/** A gross outlier is this many times as far from the median as nine rows in ten. */
const OUTLIER_REACH = 30;

export function totalWeight({ y, weights }: Rows): number {
  return weights ? sum(weights) : y.length;
}

export function takeWeighted({ x, y, weights }: Rows, rows: readonly number[]): Rows {
  return { x: takeRows(x, rows), y: gather(y, rows), weights: weights && gather(weights, rows) };
}

export function toolsOf(context: RunContext): Tools {
  const { runtime, warn, checkpoint } = context;
  return { runtime, warn, checkpoint, random: context.random() };
}

/** Loses a draw that cannot estimate every coefficient. */
export function requireFullRank(x: DenseMatrix, weights?: Float64Array): void {
  requireRank(new Cholesky(gram(x, weights), RANK_TOLERANCE).rank, x.cols);
}

/** Orthogonal columns of mean square 1, and the upper triangular `back` that turns their coefficients into those of x. */
export function orthogonalise(x: DenseMatrix): { x: DenseMatrix; back: DenseMatrix } {
  if (x.cols === 0) throw new TaulineError('bad-formula', 'The formula leaves no coefficient to estimate.');
  const back = scaleMatrix(whiten(x).back, Math.sqrt(x.rows));
  return { x: product(x, back), back };
}

/** The response, with gross outliers drawn in towards the median. */
function drawnIn(y: Float64Array): Float64Array {
  const centre = median(y);
  const distances = y.map((value) => Math.abs(value - centre));
  const reach = OUTLIER_REACH * quantile(distances, 0.9) || Infinity;
  return y.map((value) => Math.max(centre - reach, Math.min(centre + reach, value)));
}

/** The share of the response's absolute deviation that gross outliers do not account for: 1 if there are none. */
export function ordinaryShare(y: Float64Array): number {
  const centre = median(y);
  const spread = (response: Float64Array): number => mean(response.map((value) => Math.abs(value - centre)));
  return spread(drawnIn(y)) / spread(y) || 1;
}

export function leastResiduals(x: DenseMatrix, y: Float64Array): Float64Array {
  return residualsOf({ x, y }, solveNormalEquations(x, y));
}

/** A positive size for the noise in y about a least-squares fit. It is robust unless most residuals vanish. */
export function residualScale(x: DenseMatrix, y: Float64Array): number {
  const scaleOf = (response: Float64Array): number => {
    const sizes = leastResiduals(x, response).map(Math.abs);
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
