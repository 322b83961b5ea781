import { coefficientRows, described, refuseOption, values, warnOfCrossing } from '@tauline/core';
import type { Coefficient, Context, FitResult, Frame, PredictionResult, Schema, Uncertainty } from '@tauline/core';
import { isSameLevel, limitsOf, type Estimates, type Limits, planeValues } from '@tauline/core/internal';
import { column, countUpTo, type DenseMatrix, type Matrix } from '@tauline/numeric';
import type { QuantileProcess } from '@tauline/solvers';
import * as v from 'valibot';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased. */
  readonly coefficients: readonly Float64Array[];
  readonly process?: Pick<QuantileProcess, 'tau' | 'coefficients'>;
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

export const predictOptions = {
  tau: described(v.optional(values.levels), 'Some levels of the fit, or any levels if it has the "process".', 'levels'),
};

function coefficientsAt({ tau, coefficients, process }: LinearState, level: number): Float64Array {
  const own = tau.findIndex((each) => isSameLevel(each, level));
  if (own >= 0) return coefficients[own];
  if (!process) refuseOption('tau', `has ${level}, which was not fitted. A fit with "process" predicts at any level`);
  return column(process.coefficients, countUpTo(process.tau, level) - 1);
}

export function predictLinear(
  state: LinearState,
  data: Frame,
  { tau: asked }: { readonly tau?: readonly number[] },
  context: Context,
): PredictionResult {
  const { x, offset, rows } = context.code(data, state.schema, { sparse: 'auto' });
  const tau = asked ?? state.tau;
  const planes = asked?.map((level) => coefficientsAt(state, level)) ?? state.coefficients;
  const quantiles = planes.map((b) => planeValues(x, b, offset));
  warnOfCrossing(tau, quantiles, rows, context.warn);
  return { tau, quantiles, rows };
}
