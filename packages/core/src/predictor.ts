// A model's prediction as plain data, from which code that scores rows elsewhere is written.
import type { Schema } from './design/schema';

/** Each quantile is the design times its level's coefficients, plus any offset. */
export interface LinearPredictor {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased, or none if the level has no fit. */
  readonly coefficients: readonly (ArrayLike<number> | null | undefined)[];
}

/** Boosted trees, laid out as the state of the model `boosted` is. */
export interface BoostedPredictor {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly covariates: readonly {
    readonly expression: string;
    readonly column?: number;
    readonly levels?: readonly string[];
  }[];
  readonly trees: readonly {
    readonly covariate: ArrayLike<number>;
    readonly threshold: ArrayLike<number>;
    readonly missingLeft: ArrayLike<number>;
    readonly left: ArrayLike<number>;
    readonly right: ArrayLike<number>;
    readonly leftLevels: Readonly<Record<number, readonly number[]>>;
    readonly values: ArrayLike<number>;
  }[];
  readonly start: readonly number[];
  readonly scale: number;
  readonly shifts: readonly number[];
  readonly range?: readonly [number, number];
}
