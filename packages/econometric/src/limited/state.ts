import type { FitResult, LevelParameters, Schema, Uncertainty } from '@tauline/core';
import { chainUncertainty, recoverCovariance } from '@tauline/likelihood/internal';
import type { DenseMatrix } from '@tauline/numeric';
import type { Family, Inefficiency, LimitedOptions, LimitOptions, VarianceForm } from './options';

export interface State {
  readonly family: Family;
  readonly schema: Schema;
  readonly slopes: Float64Array;
  /** Sigma; or the free thresholds; or σv, σu and perhaps μ. */
  readonly scalars: Float64Array;
  readonly limits: LimitOptions;
  /** Those of a binary or ordinal response, in order. */
  readonly levels: readonly string[];
  readonly inefficiency: Inefficiency;
  readonly variance?: { readonly schema: Schema; readonly form: VarianceForm; readonly slopes: Float64Array };
  readonly weights?: string;
  readonly frequency?: string;
  readonly posterior?: {
    readonly names: readonly string[];
    readonly chainCount: number;
    readonly charts: LimitedOptions['chainCharts'];
  };
}

/** The state as format version 1 saved it, with the draws inside. */
interface FirstState extends Omit<State, 'posterior'> {
  readonly posterior?: Omit<NonNullable<State['posterior']>, 'chainCount'> & {
    readonly chains: readonly DenseMatrix[];
  };
}

export const migrations = [
  ({ posterior, ...state }: FirstState): State => ({
    ...state,
    posterior: posterior && { names: posterior.names, charts: posterior.charts, chainCount: posterior.chains.length },
  }),
];

export function recoverUncertainty(saved: FitResult<FirstState>): Uncertainty | undefined {
  const { posterior } = saved.state;
  return posterior ? chainUncertainty(posterior.chains) : recoverCovariance(saved);
}

/** The parameters are the rows of the coefficient table: the slopes, the scalars, and the slopes of the variance. */
export function withEstimates(state: State, [{ estimates }]: readonly LevelParameters[]): State {
  const { slopes, scalars, variance } = state;
  const end = slopes.length + scalars.length;
  return {
    ...state,
    slopes: estimates.slice(0, slopes.length),
    scalars: estimates.slice(slopes.length, end),
    variance: variance && { ...variance, slopes: estimates.slice(end) },
  };
}
