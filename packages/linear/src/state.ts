import { described, option, TaulineError, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema } from '@tauline/core';
import { multiply, product, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { studentQuantile } from '@tauline/numeric/special';
import * as v from 'valibot';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased. */
  readonly coefficients: readonly Float64Array[];
  /** For each level that has one, an L whose LL' is the covariance. It keeps digits that the covariance would lose. */
  readonly roots: readonly (DenseMatrix | null)[];
  /** The degrees of freedom of t statistics. */
  readonly df: number;
}

export const predictOptions = {
  interval: described(v.optional(v.boolean(), false), 'Add standard errors and confidence limits for the quantiles.'),
  level: option.level,
};

export function rowLengths({ rows, cols, data }: DenseMatrix): Float64Array {
  const squares = new Float64Array(rows);
  for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) squares[i] += data[j * rows + i] ** 2;
  return squares.map(Math.sqrt);
}

export function fittedValues(x: Matrix, coefficients: Float64Array, offset?: Float64Array): Float64Array {
  const fitted = multiply(x, coefficients);
  return offset ? fitted.map((value, i) => value + offset[i]) : fitted;
}

/** Pointwise standard errors and limits for fitted values. */
export function limitsOf(
  x: Matrix,
  fitted: Float64Array,
  root: DenseMatrix,
  df: number,
  level: number,
): Record<'stdError' | 'lower' | 'upper', Float64Array> {
  const stdError = rowLengths(product(x, root));
  const critical = studentQuantile((1 + level) / 2, df);
  const shifted = (sign: number): Float64Array => fitted.map((value, i) => value + sign * critical * stdError[i]);
  return { stdError, lower: shifted(-1), upper: shifted(1) };
}

export function predictLinear(
  { schema, tau, coefficients, roots, df }: LinearState,
  data: Frame,
  { interval, level }: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { x, offset, rows } = context.code(data, schema, { sparse: 'auto' });
  const quantiles = coefficients.map((b) => fittedValues(x, b, offset));
  warnOfCrossing(tau, quantiles, rows, context.warn);
  const columns = (interval ? tau : []).flatMap((own, k) => {
    const root = roots[k];
    if (root) return Object.entries(limitsOf(x, quantiles[k], root, df, level)).map(([name, all]) => [name + own, all]);
    const cure = 'Fit it with inference, and see its warnings.';
    throw new TaulineError('not-estimable', `The fit has no covariance at level ${own}, so no intervals. ${cure}`);
  });
  return { tau, quantiles, rows, columns: Object.fromEntries(columns) };
}
