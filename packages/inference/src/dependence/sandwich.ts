import type { RootUncertainty, Warn } from '@tauline/core';
import { column, median, product, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { stackInfluences } from '../engine/joint-covariance';
import { clusterScores } from '../engine/sandwich';
import type { Dependence } from './dependence';

/** The most entries, of the units' scores at all the levels, to hold at once. */
const MOST_ENTRIES = 5e7;
/** A residual under this share of the median size is rounding error. */
const ZERO_RESIDUAL = 1e-7;

/** The residuals, with 0 for those that are rounding error. */
export function zeroSmall(residuals: Float64Array): Float64Array {
  const floor = ZERO_RESIDUAL * median(residuals.map(Math.abs));
  return residuals.map((value) => (Math.abs(value) < floor ? 0 : value));
}

/** ψ = τ − 1{r ≤ 0}. */
export function quantileScores(residuals: Float64Array, tau: number): Float64Array {
  return zeroSmall(residuals).map((value) => tau - Number(value <= 0));
}

/** One level of a model whose estimating equations are Σ ψᵢzᵢ = 0. */
export interface ScoredLevel {
  /** The ψ of each row. */
  scores(): Float64Array;
  /** Its own z, if the levels do not share one. */
  readonly z?: Matrix;
  /** H⁻¹, times any matrix on its left that turns coefficients of z into the model's own. */
  readonly bread: DenseMatrix;
}

/**
 * H⁻¹AH⁻¹ jointly over the levels, where A allows for the dependence. The result has no more columns than estimates.
 * @param z the columns, times the rows' weights
 */
export function dependentSandwich(
  dependence: Dependence,
  z: Matrix,
  levels: readonly (ScoredLevel | null)[],
  warn: Warn,
): RootUncertainty {
  const { kind, units, df } = dependence;
  const count = units.levels.length;
  const piecesAt = (level: ScoredLevel | null): DenseMatrix | null => {
    if (!level) return null;
    const totals = clusterScores(level.z ?? z, level.scores(), units);
    for (let j = 0; j < totals.cols; j++) column(totals, j).set(dependence.pieces(column(totals, j)));
    return totals;
  };
  const isJoint = levels.length === 1 || count * (levels[0]?.z ?? z).cols * levels.length <= MOST_ENTRIES;
  if (!isJoint) warn('no-test', 'The levels are too many to be compared on data of this size. Fit fewer.');
  const meats = isJoint
    ? stackInfluences(levels.map(piecesAt)).roots
    : levels.map((level) => stackInfluences([piecesAt(level)]).roots[0]);
  const roots = meats.map((meat, k) => meat && levels[k] && product(levels[k].bread, meat));
  return { method: kind, df, roots, correlation: isJoint ? 1 : undefined };
}
