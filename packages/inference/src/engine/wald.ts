import type { Estimates } from '@tauline/core/internal';
import { Cholesky, dot, range, type DenseMatrix } from '@tauline/numeric';
import { chiSquareCdf, fisherCdf } from '@tauline/numeric/special';
import { differenceOf, gradientsOf, parameterAt, type Linearised } from '../quantities';

/** A restriction that earlier ones leave less than this share of its variance adds nothing to them. */
const REDUNDANT = 1e-10;
/** One that keeps less than this is lost in rounding. */
const SINGULAR = 1e-13;

export interface ReferredTest {
  readonly statistic: number | null;
  readonly df: number;
  /** `null` for a chi-square test. */
  readonly denominatorDf: number | null;
  readonly pValue: number | null;
}

/** m'V⁻m for the amounts m by which some restrictions are missed, and the rank of their covariance V. */
export function waldStatistic(
  misses: ArrayLike<number>,
  covariance: DenseMatrix,
  tolerance = REDUNDANT,
): { chiSquare: number; rank: number } {
  const factor = new Cholesky(covariance, tolerance);
  return { chiSquare: dot(misses, factor.solve(misses)), rank: factor.rank };
}

/** m'V⁻¹m, or nothing if V is singular. */
export function regularWaldStatistic(misses: ArrayLike<number>, covariance: DenseMatrix): number | undefined {
  const { chiSquare, rank } = waldStatistic(misses, covariance, SINGULAR);
  return rank === misses.length ? chiSquare : undefined;
}

/** A chi-square statistic with its p-value: as it is, or divided by its degrees of freedom as F when there is a denominator. */
export function referTest(chiSquare: number | undefined, df: number, denominatorDf = Infinity): ReferredTest {
  const asF = Number.isFinite(denominatorDf) && denominatorDf > 0;
  const degrees = { df, denominatorDf: asF ? denominatorDf : null };
  if (chiSquare === undefined || df === 0) return { statistic: null, ...degrees, pValue: null };
  if (!asF) return { statistic: chiSquare, ...degrees, pValue: chiSquareCdf(chiSquare, df, 'upper') };
  return { statistic: chiSquare / df, ...degrees, pValue: fisherCdf(chiSquare / df, df, denominatorDf, 'upper') };
}

/** The statistic of some restrictions, unless their covariance is missing or singular. */
function fullRankStatistic(estimates: Estimates, restrictions: readonly Linearised[]): number | undefined {
  const covariance = estimates.covarianceOf(gradientsOf(estimates, restrictions));
  const misses = restrictions.map(({ value }) => value);
  return covariance && regularWaldStatistic(misses, covariance);
}

/** The Wald statistic for some parameters of one level being 0. */
export function zeroStatistic(estimates: Estimates, level: number, indices: readonly number[]): number | undefined {
  const parameters = indices.map((index) => parameterAt(estimates, level, index));
  return fullRankStatistic(estimates, parameters);
}

/** The Wald statistic for some parameters being the same at every level (Koenker and Bassett 1982). */
export function equalityStatistic(estimates: Estimates, indices: readonly number[]): number | undefined {
  const stepsFrom = (level: number): Linearised[] =>
    indices.map((j) => differenceOf(parameterAt(estimates, level + 1, j), parameterAt(estimates, level, j)));
  return fullRankStatistic(estimates, range(estimates.levels.length - 1).flatMap(stepsFrom));
}
