import { Frame, warnOfCrossing } from '@tauline/core';
import type { Coefficient, Context, DenseMatrix, PredictionResult, Schema, Warn } from '@tauline/core';
import { planeRows, planeValues } from '@tauline/core/internal';
import { codeClusters, slopeInputs, termsIn } from '@tauline/likelihood/internal';
import type { RandomSchema } from '@tauline/likelihood/reml';
import { takeColumns } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { effectOnRows } from './clustered/sample';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly estimates: readonly Float64Array[];
}

export interface ClusteredState extends LinearState {
  readonly terms: readonly RandomSchema[];
  /** For each level and term, the effects cluster by cluster. */
  readonly effects: readonly (readonly Float64Array[])[];
}

export interface Selections {
  /** For each level, the columns that were selected. */
  readonly kept: readonly (readonly number[])[];
  /** Whether the selection was found to be beyond doubt at every level. */
  readonly isClear?: boolean;
}

/** The coefficient table, without what the uncertainty adds to it. */
export function estimateRows({ schema, tau, estimates }: LinearState): Coefficient[] {
  return planeRows({ schema, tau, coefficients: estimates });
}

/**
 * x'β + z'u. A known cluster gets its effects u, and a new one gets none. Intervals are centred on that sum, and as wide
 * as the error of x'β makes them.
 */
export function predictClustered(
  { schema, tau, estimates, terms, effects }: ClusteredState,
  data: Frame,
  { randomEffects }: { readonly randomEffects: boolean },
  context: Context,
  selections?: Selections,
): PredictionResult {
  const { warn } = context;
  const used = randomEffects ? termsIn(data, terms, warn) : [];
  const { x, rows, offset } = context.code(data, schema, { columns: used.flatMap(slopeInputs) });
  let quantiles = estimates.map((b) => planeValues(x, b, offset));
  for (const term of used) {
    const coded = codeClusters(term, data, rows, context);
    quantiles = quantiles.map((each, k) => plus(each, effectOnRows(coded, effects[k][terms.indexOf(term)])));
  }
  warnOfCrossing(tau, quantiles, rows, warn);
  const gradients = (): Record<string, DenseMatrix> => {
    if (used.length > 0)
      warn(
        'conditional-inference',
        'Errors and intervals take the effects of the clusters as known, and leave out the error in predicting them. For a cluster whose effects are 0, set "randomEffects" to false.',
      );
    if (selections && !selections.isClear) warnOfSelection(warn);
    const columns = selections?.kept;
    return Object.fromEntries(tau.map((level, k) => [`q${level}`, columns ? takeColumns(x, columns[k]) : x]));
  };
  return { tau, rows, quantiles, gradients };
}

export function warnOfSelection(warn: Warn): void {
  warn(
    'conditional-inference',
    'Errors and intervals take the selected terms as given, but other rows could well have led to others. Confirm the model on other rows.',
  );
}

export function predictLinear(state: LinearState, data: Frame, _options: object, context: Context): PredictionResult {
  return predictClustered({ ...state, terms: [], effects: [] }, data, { randomEffects: false }, context);
}
