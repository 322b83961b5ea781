import { coefficientRows, warnOfCrossing } from '@tauline/core';
import type { Coefficient, Context, FitResult, Frame, PredictionResult, Schema, Uncertainty } from '@tauline/core';
import { limitsOf, type Estimates, type Limits, planeValues } from '@tauline/core/internal';
import { type DenseMatrix, type Matrix } from '@tauline/numeric';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased. */
  readonly coefficients: readonly Float64Array[];
}

/** The state as format version 1 saved it, with the uncertainty inside. */
interface FirstState extends LinearState {
  readonly roots: readonly (DenseMatrix | null)[];
  readonly df: number;
}

export const migrations = [({ schema, tau, coefficients }: FirstState): LinearState => ({ schema, tau, coefficients })];

/** The roots of a sandwich share their square root of X'X, which links the levels. Those from draws were saved apart. */
export function recoverUncertainty({ state, statistics }: FitResult<FirstState>): Uncertainty | undefined {
  const { roots, df } = state;
  const method = String(statistics[0].inference);
  const isSandwich = ['rank', 'iid', 'nid', 'kernel'].includes(method);
  return roots.some(Boolean) ? { method, df, roots, correlation: isSandwich ? 'bridge' : undefined } : undefined;
}

/** The coefficient table, without what the uncertainty adds to it. */
export function estimateRows(
  { schema, tau, coefficients }: LinearState,
  more?: (level: number, column: number) => Partial<Coefficient> | undefined,
): Coefficient[] {
  return tau.flatMap((level, k) =>
    coefficientRows(schema, level, (j) => ({ estimate: coefficients[k][j], ...more?.(k, j) })),
  );
}

/** Pointwise standard errors and limits for the fitted values at the level in position `level`. */
export function fittedLimits(
  estimates: Estimates | undefined,
  level: number,
  { x, values }: { x: Matrix; values: Float64Array },
  confidence: number,
): Limits | undefined {
  if (!estimates || estimates.uncertainty.partial) return undefined;
  return limitsOf({ values, gradient: { level, matrix: x } }, estimates, confidence);
}

export function predictLinear(
  { schema, tau, coefficients }: LinearState,
  data: Frame,
  _options: object,
  context: Context,
): PredictionResult {
  const { x, offset, rows } = context.code(data, schema, { sparse: 'auto' });
  const quantiles = coefficients.map((b) => planeValues(x, b, offset));
  warnOfCrossing(tau, quantiles, rows, context.warn);
  return { tau, quantiles, rows };
}
