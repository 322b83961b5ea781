// The state of a model whose prediction at each level is the design times the coefficients.
import { type Context, type Frame } from '@tauline/core';
import type { PredictionResult, Schema } from '@tauline/core';
import { linearQuantiles } from '@tauline/core/internal';

export interface Planes {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased. */
  readonly coefficients: readonly Float64Array[];
}

export function predictPlanes(state: Planes, data: Frame, _options: object, context: Context): PredictionResult {
  return linearQuantiles(state.tau, state.coefficients, context.code(data, state.schema), context.warn);
}

export function linearPredictor({ schema, tau, coefficients }: Planes): Planes {
  return { schema, tau, coefficients };
}

/** The names of the coefficients that have an estimate, without the intercept unless it is alone. */
export function slopeNames({ names, kept, intercept }: Schema): string[] {
  return kept.map((position) => names[position]).slice(intercept && kept.length > 1 ? 1 : 0);
}
