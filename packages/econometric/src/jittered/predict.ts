import { option, TaulineError, warnOfCrossing } from '@tauline/core';
import type { Coefficient, Context, Frame, OptionValues, PredictionResult, Schema } from '@tauline/core';
import { Estimates, flag, limitsOf, planeRows, planeValues } from '@tauline/core/internal';
import { scaleRows } from '@tauline/numeric';

export interface JitteredState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly estimates: readonly Float64Array[];
}

export const predictOptions = {
  jittered: flag(false).help('Give the smooth quantile of the count plus its noise, in place of a whole number.'),
  interval: flag(false).help('Add confidence limits, and the standard error of the smooth quantile.'),
  level: option.level,
};

export function coefficientsOf({ schema, tau, estimates }: JitteredState): Coefficient[] {
  return planeRows({ schema, tau, coefficients: estimates });
}

/** ⌈τ + exp(η) − 1⌉, or τ + exp(η). Both rise with η, so they turn its limits into their own. */
export function quantilesOf(predictors: Float64Array, tau: number, jittered = false): Float64Array {
  return predictors.map((eta) => (jittered ? tau + Math.exp(eta) : Math.max(0, Math.ceil(tau + Math.exp(eta) - 1))));
}

export function predictJittered(
  state: JitteredState,
  data: Frame,
  { jittered, interval, level: confidence }: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { schema, tau, estimates } = state;
  const { x, offset, rows } = context.code(data, schema);
  const predictors = estimates.map((beta) => planeValues(x, beta, offset));
  const quantiles = predictors.map((eta, k) => quantilesOf(eta, tau[k], jittered));
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort".');
  const columns: Record<string, Float64Array> = {};
  if (interval) {
    if (!context.uncertainty)
      throw new TaulineError(
        'not-estimable',
        'The fit has no covariance or draws, so no intervals. Fit it again with "inference".',
      );
    const known = new Estimates(coefficientsOf(state), context.uncertainty);
    predictors.forEach((values, level) => {
      const missing = values.map(() => NaN);
      const {
        stdError = missing,
        lower = missing,
        upper = missing,
      } = limitsOf({ values, gradient: { level, matrix: x } }, known, confidence) ?? {};
      columns[`stdError${tau[level]}`] = stdError.map((error, i) => error * Math.exp(values[i]));
      columns[`lower${tau[level]}`] = quantilesOf(lower, tau[level], jittered);
      columns[`upper${tau[level]}`] = quantilesOf(upper, tau[level], jittered);
    });
  }
  const gradients: PredictionResult['gradients'] = () =>
    Object.fromEntries(
      predictors.map((eta, k) => [`q${tau[k]}`, jittered ? scaleRows(x, eta.map(Math.exp)) : undefined]),
    );
  return { tau, rows, quantiles, columns, gradients };
}
