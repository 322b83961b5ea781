import { dot } from '@tauline/numeric';
import type { SeverityFamily } from './family';
import type { FittedSeverity } from './fitted';

/** The variance of a scale whose log is further from 0 than this would overflow or vanish. */
export const MAX_LOG_SCALE = 350;

export interface CentredSeverity extends FittedSeverity {
  /** For each column of the design, the value at which the family has its reported scale; 0 by default. */
  readonly centres?: readonly number[];
}

/** A loss is exp(x'`coefficients` + offset) times a draw from the family at `parameters`. */
export interface ScaleRegression {
  readonly parameters: Float64Array;
  /** One for each column of the design, its intercept too. */
  readonly coefficients: Float64Array;
}

/** Splits a fit's estimates so that neither factor overflows, however far from 0 the regressors lie. */
export function scaleRegression(
  family: SeverityFamily,
  { estimates, centres = [] }: Pick<CentredSeverity, 'estimates' | 'centres'>,
): ScaleRegression {
  const parameters = estimates.slice(0, family.parameters.length);
  const coefficients = Float64Array.of(0, ...estimates.subarray(parameters.length));
  coefficients[0] -= dot(centres, coefficients);
  if (family.scale === 'log-scale' && Math.abs(parameters[0]) > MAX_LOG_SCALE) {
    coefficients[0] += parameters[0];
    parameters[0] = 0;
  }
  return { parameters, coefficients };
}
