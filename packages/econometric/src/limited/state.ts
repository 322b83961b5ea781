import type { Schema } from '@tauline/core';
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
    readonly chains: readonly DenseMatrix[];
    readonly charts: LimitedOptions['chainCharts'];
  };
}
