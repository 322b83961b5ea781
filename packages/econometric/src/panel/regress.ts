import { dot, mean } from '@tauline/numeric';
import { qrRegression, tally, type QrRegression } from '@tauline/numeric/internal';
import type { Grouping } from './groups';
import { freeEffects, sweep, type Effect, type Swept } from './sweep';

export interface Panel {
  /** The regressors, and last the response. */
  readonly columns: readonly Float64Array[];
  readonly intercept: boolean;
  /** Those that have effects. */
  readonly groupings: readonly Grouping[];
  /** For each column, the length under which what a sweep leaves of it is rounding error. */
  readonly floors: readonly number[];
}

export interface Regression extends QrRegression {
  readonly df: number;
  readonly values: Swept['values'];
}

export function roundingFloor(values: Float64Array): number {
  return 1e-10 * Math.sqrt(tally(values, mean(values)).squares) + 1e-14 * Math.sqrt(dot(values, values));
}

export function regress(
  { columns, floors }: Panel,
  effects: readonly Effect[],
  swept: Swept = sweep(effects, columns),
): Regression {
  const fit = qrRegression(swept.matrix, floors);
  return { ...fit, values: swept.values, df: columns[0].length - freeEffects(effects) - fit.kept.length };
}

/** The combination of a panel's columns that gives y − Xb. */
export function residualWeights(estimates: Float64Array): Float64Array {
  return Float64Array.from([...estimates.map((value) => -value), 1]);
}
