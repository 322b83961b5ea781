// Covariances over several levels, and the long tables in which models report them.
import type { CovarianceUncertainty, FitResult, RootUncertainty } from '@tauline/core';
import { parametersOf } from '@tauline/core/internal';
import { gram, product, range, sum, stackRows, takeRows, transpose, type DenseMatrix } from '@tauline/numeric';
import { choleskyRoot } from '@tauline/numeric/internal';

/** A covariance between levels is kept for up to this many coefficients in all. It grows with their square. */
const MOST_JOINT = 1000;

/**
 * The covariance Ξₖ'Ξₗ of levels k and l, where each Ξ has a row for each independent unit, with its influence on the
 * level's estimates. The roots are the rows of one factor of the whole covariance.
 */
export function stackInfluences(influences: readonly (DenseMatrix | null)[]): RootUncertainty {
  const [first, ...others] = influences.flatMap((influence) => (influence ? [transpose(influence)] : []));
  if (!first) return { roots: influences };
  const stacked = stackRows(first, ...others);
  const root = stacked.cols <= stacked.rows ? stacked : choleskyRoot(gram(transpose(stacked)));
  const roots = influences.map((influence, k) => {
    const start = influences.slice(0, k).reduce((count, each) => count + (each?.cols ?? 0), 0);
    return (
      influence &&
      takeRows(
        root,
        range(influence.cols).map((j) => start + j),
      )
    );
  });
  return { roots, correlation: 1 };
}

/** A sandwich at one level, whose covariance is B·S'S·B'. */
export interface Sandwich {
  /** B. */
  readonly bread: DenseMatrix;
  /** S, with a row for each independent unit. */
  readonly scores: DenseMatrix;
}

/** The covariance of levels k and l is Bₖ·Sₖ'Sₗ·Bₗ', since the same units score at both. */
export function jointSandwich(levels: readonly (Sandwich | undefined)[]): RootUncertainty {
  const scores = levels.map((level) => level?.scores ?? null);
  const isSmall = sum(scores.map((own) => own?.cols ?? 0)) <= MOST_JOINT;
  const { roots, correlation } = isSmall
    ? stackInfluences(scores)
    : { roots: scores.flatMap((own) => stackInfluences([own]).roots), correlation: undefined };
  return {
    method: 'sandwich',
    correlation,
    roots: levels.map((level, k) => (level && roots[k] ? product(level.bread, roots[k]) : null)),
  };
}

/** A row for each entry of a covariance: the fields `term`, `other` and `covariance`. */
export function covarianceCells(
  covariance: DenseMatrix | null | undefined,
  names: readonly string[],
): { term: string; other: string; covariance: number }[] {
  return Array.from(covariance?.data ?? [], (value, at) => ({
    term: names[Math.floor(at / names.length)],
    other: names[at % names.length],
    covariance: value,
  }));
}

/** Each level's covariance, from a table `covariance` that lists its cells beside their `tau`. */
export function covarianceFromTable({ coefficients, tables }: FitResult<unknown>): CovarianceUncertainty | undefined {
  if (!tables?.covariance) return undefined;
  const levels = tables.covariance.numbers('tau');
  const cells = tables.covariance.numbers('covariance');
  const covariance = parametersOf(coefficients).map(({ tau, terms: { length } }) => {
    const data = cells.filter((_, i) => levels[i] === tau);
    return length > 0 && data.length === length ** 2 ? { rows: length, cols: length, data } : null;
  });
  return { covariance };
}
