import { checkFiniteMatrix, TaulineError } from '@tauline/core';
import { centreFullColumns, Cholesky, column, columnBasis, dot, gram, invertUpper, isSparse } from '@tauline/numeric';
import { mean, multiply, multiplyTransposed, product, takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Matrix, SparseMatrix } from '@tauline/numeric';
import { tallyColumns } from '@tauline/numeric/internal';
import { spacedRows } from './jitter';

/** The shape of the columns of X, which makes steps and tolerances independent of their units. */
export interface Geometry {
  readonly rows: number;
  /** The typical size of an entry in each column. */
  readonly scales: Float64Array;
  /** The factor of X'X, or of an estimate of it. A sparse matrix has one only if it is to be banded. */
  readonly metric?: Cholesky;
}

/** A well-conditioned matrix with the same column space as the user's, and the way between their coefficients. */
export interface Coordinates {
  readonly x: Matrix;
  readonly geometry: Geometry;
  /** Some evenly spread rows of a tall dense `x`, if a sample was asked for. */
  readonly sample?: { readonly rows: Int32Array; readonly x: DenseMatrix };
  /** The user's column for each column of `x`. Those that are missing depend on the others. */
  readonly kept: readonly number[];
  toUser(coefficients: Float64Array): Float64Array;
  fromUser(coefficients: Float64Array): Float64Array;
  /** Nothing if the term rewards a move that changes no fit. */
  linear(term: Float64Array): Float64Array | undefined;
}

/** Columns are replaced by an orthogonal set when earlier ones leave less than this share of one's square. */
const LEAST_PIVOT = 1e-6;

function refuseExtremes(x: Matrix): never {
  checkFiniteMatrix(x);
  throw new TaulineError('bad-problem', 'A column of the design holds values beyond 1e150 in size. Rescale it.');
}

/** @param part all the rows of `x`, or a sample */
function denseGeometry(x: DenseMatrix, part: DenseMatrix): Geometry & { metric: Cholesky } {
  const cross = gram(part);
  const scales = new Float64Array(x.cols);
  for (let j = 0; j < x.cols; j++) scales[j] = Math.sqrt(cross.data[j * x.cols + j] / part.rows);
  if (!scales.every(Number.isFinite)) refuseExtremes(x);
  if (part !== x) for (let k = 0; k < cross.data.length; k++) cross.data[k] *= x.rows / part.rows;
  return { rows: x.rows, scales, metric: new Cholesky(cross) };
}

/** Coordinates in which column j has lost `shifts[j]` times the column `constant`. */
function shifted(x: Matrix, constant: number, shifts: Float64Array, geometry: Geometry): Coordinates {
  const move = (sign: number) => (coefficients: Float64Array) => {
    const moved = coefficients.slice();
    if (constant >= 0) moved[constant] += sign * dot(shifts, coefficients);
    return moved;
  };
  return {
    x,
    geometry,
    kept: Array.from(shifts.keys()),
    toUser: move(-1),
    fromUser: move(1),
    linear: (term) => (constant < 0 ? term : term.map((value, j) => value - shifts[j] * term[constant])),
  };
}

function sparseCoordinates(original: SparseMatrix, withMetric: boolean): Coordinates {
  const { x, constant, shifts } = centreFullColumns(original);
  // Weighed by the share of rows that have the column, lest thousands of indicators add up to a loose tolerance.
  const scales = Float64Array.from(tallyColumns(x), ({ squares }) => Math.sqrt(squares / x.rows));
  if (!scales.every(Number.isFinite)) refuseExtremes(original);
  const metric = withMetric ? new Cholesky(gram(x)) : undefined;
  const isSound = metric && metric.smallestPivot >= LEAST_PIVOT;
  return shifted(x, constant, shifts, { rows: x.rows, scales, ...(isSound && { metric }) });
}

function orthogonalCoordinates(original: DenseMatrix, dataRows: number, geometry: Geometry): Coordinates {
  // Taking the means off first is nearly exact, where the product with R⁻¹ would lose the digits of a large offset.
  const x = { ...original, data: original.data.slice() };
  const head = (j: number): Float64Array => column(x, j).subarray(0, dataRows);
  const constant = geometry.scales.findIndex((_, j) =>
    head(j).every((value, _i, all) => value === all[0] && value !== 0),
  );
  const shifts = geometry.scales.map((_, j) => (constant < 0 || j <= constant ? 0 : mean(head(j)) / head(constant)[0]));
  // What rounding leaves of a column that the others span must be judged against its size before centring.
  const { kept, dependent } = columnBasis(original);
  shifts.forEach((shift, j) => {
    if (shift !== 0) for (let i = 0; i < x.rows; i++) x.data[j * x.rows + i] -= shift * x.data[constant * x.rows + i];
  });
  if (kept.length === 0) throw new TaulineError('bad-problem', 'Every column of the design is zero.');
  const outer = shifted(x, kept.includes(constant) ? constant : -1, shifts, geometry);
  const source = takeColumns(kept.includes(constant) ? x : original, kept);
  const inner = columnBasis(source);
  const columns = inner.kept.map((k) => kept[k]);
  const inverse = invertUpper(inner.upper);
  const orthogonal = product(takeColumns(source, inner.kept), inverse);
  const pick = (values: Float64Array): Float64Array => Float64Array.from(columns, (j) => values[j]);
  return {
    x: orthogonal,
    geometry: denseGeometry(orthogonal, orthogonal),
    kept: columns,
    toUser(coefficients) {
      const all = new Float64Array(x.cols);
      multiply(inverse, coefficients).forEach((value, k) => (all[columns[k]] = value));
      return outer.toUser(all);
    },
    fromUser: (coefficients) => multiply(inner.upper, pick(outer.fromUser(coefficients))),
    linear(term) {
      const differs = dependent.some(({ column: j, combination }) => {
        const size = combination.reduce((sum, value, k) => sum + Math.abs(value * term[k]), Math.abs(term[j]));
        return Math.abs(term[j] - dot(combination, term)) > 1e-9 * size;
      });
      return differs ? undefined : multiplyTransposed(inverse, pick(outer.linear(term) ?? term));
    },
  };
}

function sampleOf(x: DenseMatrix): Coordinates['sample'] {
  const size = 2000 + 60 * x.cols;
  const rows = x.rows > 3 * size ? spacedRows(x.rows, size) : undefined;
  return rows && { rows, x: takeRows(x, rows) };
}

/**
 * @param dataRows the number of rows before those of the constraints
 * @param sampled bands will be used: a dense X'X is estimated from a sample, which leaves the other rows unchecked
 */
export function chooseCoordinates(x: Matrix, dataRows: number, sampled: boolean): Coordinates {
  if (isSparse(x)) return sparseCoordinates(x, sampled);
  const sample = sampled ? sampleOf(x) : undefined;
  let geometry = sample && denseGeometry(x, sample.x);
  if (!geometry || geometry.metric.smallestPivot < LEAST_PIVOT) geometry = denseGeometry(x, x);
  if (geometry.metric.smallestPivot >= LEAST_PIVOT)
    return { ...shifted(x, -1, new Float64Array(x.cols), geometry), sample };
  const orthogonal = orthogonalCoordinates(x, dataRows, geometry);
  return { ...orthogonal, sample: sample && sampleOf(orthogonal.x as DenseMatrix) };
}

/** Whether the columns of a dense matrix are nearly dependent on some of its rows. */
export function isIllConditionedOn(x: Matrix, rows: Int32Array): boolean {
  return !isSparse(x) && new Cholesky(gram(takeRows(x, rows))).smallestPivot < LEAST_PIVOT;
}
