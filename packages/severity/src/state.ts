import type { Fit, FitResult, Schema, Uncertainty } from '@tauline/core';
import type { CentredSeverity } from '@tauline/distributions/internal';
import { Cholesky } from '@tauline/numeric';
import type { Empirical } from './empirical';

export interface State {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** The selected one first. Its covariance is the fit's uncertainty, and the others keep theirs for simulations. */
  readonly severities: readonly CentredSeverity[];
  /** What a fit without a family predicts from. */
  readonly empirical?: Empirical;
}

export function withoutSelectedCovariance(state: State): State {
  const severities = state.severities.map((each, place) => (place === 0 ? { ...each, covariance: undefined } : each));
  return { ...state, severities };
}

/** What the selected family's uncertainty is of. Its rows lead the coefficient table. */
export function selectedParameters({
  state,
  coefficients,
}: Pick<FitResult<State>, 'state' | 'coefficients'>): Uncertainty['parameters'] {
  const [{ family, estimates }] = state.severities;
  const rows = coefficients.filter((row) => row.family === family && row.estimate !== null);
  return [{ terms: rows.map(({ term }) => term), estimates }];
}

/** Format version 1 kept the covariance in the state, and no degrees of freedom. BIC gives back the count of losses. */
export function recoverUncertainty(saved: FitResult<State> & Partial<Pick<Fit, 'options'>>): Uncertainty | undefined {
  const [selected] = saved.state.severities;
  if (!selected?.covariance) return undefined;
  const { covariance, estimates } = selected;
  const { bic, minusTwoLogLikelihood } = saved.statistics[0];
  const count = Math.round(Math.exp((Number(bic) - Number(minusTwoLogLikelihood)) / estimates.length));
  const free = new Cholesky(covariance).rank;
  return {
    covariance,
    parameters: selectedParameters(saved),
    df: saved.options?.divisor === 'n' ? undefined : count - free,
  };
}
