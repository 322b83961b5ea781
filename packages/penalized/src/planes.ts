// Coefficient vectors by level: their rows in the table, their uncertainty and their predictions.
import type { CodedRows, Context, Frame, PredictionResult, RootUncertainty, Schema } from '@tauline/core';
import type { Warn } from '@tauline/core';
import { linearQuantiles } from '@tauline/core/internal';
import { fromColumns, product, zeros, type Matrix } from '@tauline/numeric';
import type { FreeCoefficients } from './engine/submodel';

const GIVEN_SELECTION =
  'Standard errors and intervals take the selected columns as given, and do not allow for the selection.';

/** A plane for each level. A model without levels has one plane and no `tau`. */
export interface Planes {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly coefficients: readonly Float64Array[];
  /** Whether resamples agree so well on the columns that the selection adds no doubt. */
  readonly isSettled?: boolean;
}

/** What is known of the coefficients that were selected, for each plane. */
export interface SelectedUncertainty extends Pick<RootUncertainty, 'method' | 'correlation'> {
  readonly free: readonly FreeCoefficients[];
}

/** The uncertainty of some planes, given the columns that each has selected. The other coefficients are held at 0. */
export function planeUncertainty(
  { schema, tau, coefficients, isSettled }: Planes,
  { free, method, correlation }: SelectedUncertainty,
  warn: Warn,
): RootUncertainty {
  const roots = free.map(({ root }) => root);
  if (roots.includes(null))
    warn(
      'no-inference',
      'Some standard errors are missing: the selected columns are collinear, or too many for the rows. Raise the penalty.',
    );
  if (roots.some(Boolean) && !isSettled) warn('conditional-inference', GIVEN_SELECTION);
  const parameters = free.map(({ columns }, k) => ({
    ...(tau.length > 0 && { tau: tau[k] }),
    terms: columns.map((j) => schema.names[j]),
    estimates: Float64Array.from(columns, (j) => coefficients[k][j]),
  }));
  return { method, parameters, roots, correlation };
}

/** The derivatives of x'β by the parameters of a level. Only intervals and margins ask for them, so here they are warned. */
export function planeGradient(
  x: Matrix,
  { schema, isSettled }: Pick<Planes, 'schema' | 'isSettled'>,
  level: number,
  { uncertainty, warn }: Context,
): Matrix {
  // A bootstrap selects again in each draw, and so has a parameter for every column.
  if (!uncertainty?.parameters) return x;
  if (!isSettled) warn('conditional-inference', GIVEN_SELECTION);
  const { terms } = uncertainty.parameters[level];
  if (terms.length === 0) return zeros(x.rows, 0);
  const picks = terms.map((term) => schema.names.map((name) => Number(name === term)));
  return product(x, fromColumns(x.cols, picks));
}

/** The quantiles of rows that are coded already. */
export function planeQuantiles(
  planes: Planes,
  { x, rows }: Pick<CodedRows, 'x' | 'rows'>,
  context: Context,
): PredictionResult {
  const { tau, coefficients } = planes;
  const gradients = (): Record<string, Matrix> =>
    Object.fromEntries(tau.map((level, k) => [`q${level}`, planeGradient(x, planes, k, context)]));
  return { ...linearQuantiles(tau, coefficients, { x, rows }, context.warn), gradients };
}

export function predictPlanes(planes: Planes, data: Frame, _options: object, context: Context): PredictionResult {
  return planeQuantiles(planes, context.code(data, planes.schema, { sparse: 'auto' }), context);
}
