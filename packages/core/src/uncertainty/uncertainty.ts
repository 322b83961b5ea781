import type { DenseMatrix } from '@tauline/numeric';

/**
 * How draws give an interval: the estimate plus or minus a multiple of their standard deviation (`'normal'`), their
 * percentiles, those reflected in the estimate (`'basic'`), or their quartiles stretched as a normal law's would be.
 */
export type IntervalKind = 'normal' | 'percentile' | 'basic' | 'quartile';

/** A matrix for each level, or `null` where a level has none. A model without levels gives a list of one. */
export type ByLevel = readonly (DenseMatrix | null)[];

/** What the rows of one level's matrix stand for. */
export interface LevelParameters {
  readonly tau?: number;
  readonly terms: readonly string[];
  readonly estimates: Float64Array;
}

interface Described {
  /** Such as `nid` or `bootstrap`. */
  readonly method?: string;
  /** The degrees of freedom of t and F statistics. Without them the normal and chi-square laws are used. */
  readonly df?: number;
  /**
   * By default, the rows of `coefficients` that have an estimate, level by level. A coefficient that is left out is
   * held fixed; a parameter that is not among the coefficients, such as a spline's, may be added.
   */
  readonly parameters?: readonly LevelParameters[];
  /** The coefficients that `parameters` leaves out are too uncertain to be held fixed, so predictions get no interval. */
  readonly partial?: boolean;
  /**
   * What rests on too few rows or clusters, as the runtime finds. Each list of terms is a direction, in which the first
   * rises and the others fall. A quantity that changes along one has no standard error.
   */
  readonly unsupported?: 'all' | readonly (readonly string[])[];
}

/** One covariance of all the levels' parameters together, or one for each level, which allows no comparison of levels. */
export interface CovarianceUncertainty extends Described {
  readonly covariance: DenseMatrix | ByLevel;
}

/** For each level an L whose LL' is the covariance. It keeps digits that the covariance would lose. */
export interface RootUncertainty extends Described {
  readonly roots: ByLevel;
  /**
   * The covariance of levels k and l is ρₖₗ·LₖLₗ'. Here ρ is 1 throughout, the correlation of a Brownian `'bridge'` at
   * the two levels, or a matrix. Without it levels cannot be compared.
   */
  readonly correlation?: 1 | 'bridge' | DenseMatrix;
  /** So many last columns of each L stand for errors that all the levels share. For those ρ is 1. */
  readonly sharedColumns?: number;
}

/** The covariance of levels k and l is (min(τₖ, τₗ) − τₖτₗ)·B·Hₖ⁻¹·J·Hₗ⁻¹·B'. For a sparse design these are mostly zeros. */
export interface SandwichUncertainty extends Described {
  /** B, which turns coefficients on well-conditioned columns into those of the design. */
  readonly basis: DenseMatrix;
  /** J, on those columns. */
  readonly meat: DenseMatrix;
  /** H, on those columns. */
  readonly hessians: ByLevel;
}

/** Bootstrap or posterior draws. */
export interface DrawUncertainty extends Described {
  /** A column for each draw, in the same order at every level. NaN marks what a draw could not estimate. */
  readonly draws: ByLevel;
  /** `'percentile'` by default. */
  readonly interval?: IntervalKind;
  /** Each level was drawn on its own, so that levels cannot be compared. */
  readonly levelsApart?: boolean;
  /** The model's state in each draw, if predictions do not follow from the coefficients. */
  readonly states?: readonly unknown[];
}

/** The sampling uncertainty of a fit's estimates, as plain data. Intervals, tests, contrasts and margins come from it. */
export type Uncertainty = CovarianceUncertainty | RootUncertainty | SandwichUncertainty | DrawUncertainty;
