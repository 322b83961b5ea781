import type { Coding } from '../covariates';
import type { Tree } from '../tree';

export interface BoostedTree extends Tree {
  /** For each split on a factor, the positions of the levels that go left. Its `threshold` is not used. */
  readonly leftLevels: Readonly<Record<number, readonly number[]>>;
  /** Of K levels, leaf l adds `values[l·K + k]` to level k. */
  readonly values: Float64Array;
  /** The weight of each leaf's rows, in proportion. Only contributions need it. */
  readonly leafWeights: Int32Array;
}

/**
 * A row's quantiles come in four steps.
 * 1. For each level k, take `start[k]` + `scale` × (the sum over the trees, in order, of its leaf's value).
 * 2. Sort those K numbers.
 * 3. Add `shifts[k]` to the k-th, and sort again.
 * 4. Bring each within `range`, if there is one.
 */
export interface BoostedState extends Coding {
  readonly tau: readonly number[];
  readonly start: readonly number[];
  readonly scale: number;
  readonly trees: readonly BoostedTree[];
  readonly shifts: readonly number[];
  /** The least and greatest response of the training rows. */
  readonly range?: readonly [number, number];
}
