// Coefficient vectors by level: their rows in the table, their uncertainty and their predictions.
import { coefficientRows } from '@tauline/core';
import type { Coefficient, Context, Frame, PredictionResult, RootUncertainty, Schema, Warn } from '@tauline/core';
import { linearQuantiles } from '@tauline/core/internal';
import { fromColumns, product, range, takeRows, zeros, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';

const GIVEN_SELECTION =
  'Standard errors and intervals take the selected columns as given, and do not allow for the selection.';

/** A plane for each level. A model without levels has one plane and no `tau`. */
export interface Planes {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly coefficients: readonly Float64Array[];
}

export function planeRows({ schema, tau, coefficients }: Planes): Coefficient[] {
  return coefficients.flatMap((beta, k) => coefficientRows(schema, tau[k], (j) => ({ estimate: beta[j] })));
}

/** The coefficients of a plane that move with the parameters of a fit, and a root of their covariance. */
export interface FreeCoefficients {
  readonly columns: readonly number[];
  readonly root: DenseMatrix | null;
}

/**
 * Carries the uncertainty of `count` parameters over to some planes.
 * @param root that of the parameters, if there is one
 * @param toPlanes an affine map from the parameters to the planes
 */
export function freeCoefficients(
  count: number,
  root: DenseMatrix | undefined,
  toPlanes: (parameters: Float64Array) => Float64Array[],
): FreeCoefficients[] {
  const origin = new Float64Array(count);
  const images = range(count).map((m) => toPlanes(origin.with(m, 1)));
  return toPlanes(origin).map((base, k) => {
    const slopes = images.map((planes) => difference(planes[k], base));
    const columns = range(base.length).filter((j) => slopes.some((each) => each[j] !== 0));
    if (!root) return { columns, root: null };
    if (columns.length === 0) return { columns, root: zeros(0, root.cols) };
    return { columns, root: product(takeRows(fromColumns(base.length, slopes), columns), root) };
  });
}

/** The uncertainty of some planes, given the columns that each has selected. The other coefficients are held at 0. */
export function planeUncertainty(
  { schema, tau, coefficients }: Planes,
  free: readonly FreeCoefficients[],
  { method, correlation }: Pick<RootUncertainty, 'method' | 'correlation'>,
  warn: Warn,
): RootUncertainty {
  const roots = free.map(({ root }) => root);
  if (roots.includes(null))
    warn(
      'no-inference',
      'Some standard errors are missing: the selected columns are collinear, or too many for the rows. Raise the penalty.',
    );
  if (roots.some(Boolean)) warn('conditional-inference', GIVEN_SELECTION);
  const parameters = free.map(({ columns }, k) => ({
    ...(tau.length > 0 && { tau: tau[k] }),
    terms: columns.map((j) => schema.names[j]),
    estimates: Float64Array.from(columns, (j) => coefficients[k][j]),
  }));
  return { method, parameters, roots, correlation };
}

/** The derivatives of x'β by the parameters of a level. Only intervals and margins ask for them, so here they are warned. */
export function planeGradient(x: Matrix, { names }: Schema, level: number, { uncertainty, warn }: Context): Matrix {
  // A bootstrap selects again in each draw, and so has a parameter for every column.
  if (!uncertainty?.parameters) return x;
  warn('conditional-inference', GIVEN_SELECTION);
  const { terms } = uncertainty.parameters[level];
  if (terms.length === 0) return zeros(x.rows, 0);
  const picks = terms.map((term) => names.map((name) => Number(name === term)));
  return product(x, fromColumns(x.cols, picks));
}

/** The quantiles of rows that are coded already. */
export function planeQuantiles(
  { schema, tau, coefficients }: Planes,
  { x, rows }: { x: Matrix; rows: Int32Array },
  context: Context,
): PredictionResult {
  const gradients = (): Record<string, Matrix> =>
    Object.fromEntries(tau.map((level, k) => [`q${level}`, planeGradient(x, schema, k, context)]));
  return { ...linearQuantiles(tau, coefficients, { x, rows }, context.warn), gradients };
}

export function predictPlanes(planes: Planes, data: Frame, _options: object, context: Context): PredictionResult {
  return planeQuantiles(planes, context.code(data, planes.schema, { sparse: 'auto' }), context);
}
