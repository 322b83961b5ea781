import type { FitResult, LevelParameters, Uncertainty } from '@tauline/core';
import type { CountForm, CountState } from '@tauline/distributions';

export interface FixedEffects {
  readonly cluster: string;
  readonly ratios: Map<string, number>;
  /** The regressors' means, weighted by the fitted counts. A fit of format version 1 has none. */
  readonly centres?: Float64Array;
}

export interface State extends Omit<CountState, 'covariance'> {
  /** For a panel model: what multiplies the mean, for every cluster or for each. */
  readonly scale?: number | FixedEffects;
}

/** The state as format version 1 saved it, with the covariance inside. */
type FirstState = State & CountState;

export const migrations = [({ covariance, ...state }: FirstState): State => state];

export function recoverUncertainty({ state: { covariance } }: FitResult<FirstState>): Uncertainty | undefined {
  return covariance && { covariance };
}

/** The mean of the random effects: 1 for Poisson counts, and otherwise beta / (alpha − 1), if that is finite. */
export function meanEffect({ family }: CountForm, estimates: Float64Array): number {
  if (family === 'poisson') return 1;
  const [alpha, beta] = estimates.subarray(-2);
  return alpha > 1 ? beta / (alpha - 1) : NaN;
}

/** The parameters are the rows of the coefficient table, which are in the order of the state's estimates. */
export function withEstimates(state: State, [{ estimates }]: readonly LevelParameters[]): State {
  return { ...state, estimates, ...(state.effects === 'random' && { scale: meanEffect(state, estimates) }) };
}
