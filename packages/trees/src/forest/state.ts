import type { Coding } from '../covariates';
import type { Tree } from '../tree';

export interface ForestTree extends Tree {
  /**
   * For each factor, by its position among the covariates, the rank of each level in this tree. Splits compare that
   * with their threshold. The rank 0 counts as missing.
   */
  readonly levelRanks: Readonly<Record<number, Uint8Array>>;
  /** Leaf l holds `members` from `starts[l]` up to `starts[l + 1]`. */
  readonly starts: Int32Array;
  /** Positions in `responses`, ascending within each leaf. */
  readonly members: Int32Array;
}

/** Evenly spaced quantiles of the held-out rows' own levels in their predicted distributions F. */
export interface HeldOutLevels {
  /** The weight in F of the distribution of all the responses, which lets a level reach beyond a row's leaves. */
  readonly overallShare: number;
  /** Of F(y−), the share strictly under the response. */
  readonly below: Float64Array;
  /** Of F(y). */
  readonly upTo: Float64Array;
}

/**
 * A row's distribution is the mean, over the trees, of the weighted distribution of the responses in its leaf
 * (Meinshausen 2006). Its quantile is the least response at which that reaches the calibrated level.
 */
export interface ForestState extends Coding {
  readonly tau: readonly number[];
  /** Those of the training rows, ascending. */
  readonly responses: Float64Array;
  /** Their weights, unless all are equal. */
  readonly weights?: Float64Array;
  readonly trees: readonly ForestTree[];
  /** Absent without calibration. */
  readonly heldOut?: HeldOutLevels;
  /** Each covariate's values in a few training rows, against which contributions are measured. */
  readonly background: readonly Float64Array[];
}
