import type { LinearRelation } from '@tauline/core';
import { column, dot, extent, fromColumns, mean, range, transpose, type DenseMatrix } from '@tauline/numeric';

/** Values are far from zero when they lie this many times their range away from it. */
const DISTANT = 10;

export function isDistant(values: Float64Array): boolean {
  const [least, most] = extent(values);
  return Math.abs(least) > DISTANT * (most - least);
}

/** Each column less its centre. */
export function lessCentres(x: DenseMatrix, centres: ArrayLike<number>): DenseMatrix {
  return { ...x, data: x.data.map((value, k) => value - centres[Math.floor(k / x.rows)]) };
}

/** Centres the regressors that lie far from zero, for `Centring`; or `all`, which lets a sampler's single updates mix. */
export function centreColumns(
  { x, schema }: { x: DenseMatrix; schema: { intercept: boolean } },
  all = false,
): { x: DenseMatrix; centres: number[] } {
  const isMoved = (j: number): boolean => schema.intercept && j > 0 && (all || isDistant(column(x, j)));
  const centres = range(x.cols).map((j) => (isMoved(j) ? mean(column(x, j)) : 0));
  return { x: centres.some(Boolean) ? lessCentres(x, centres) : x, centres };
}

/**
 * A regressor far from zero, such as a Unix time, makes the information look singular. So a likelihood may see its
 * regressors less their `centres`, which changes only its first parameter, the intercept. This translates.
 */
export class Centring {
  constructor(private readonly centres: readonly number[] = []) {}

  /** From the likelihood's parameters to the user's. */
  reported(theta: Float64Array): Float64Array {
    return theta.map((value, j) => (j === 0 ? value - dot(this.centres, theta) : value));
  }

  centred(theta: Float64Array): Float64Array {
    return theta.map((value, j) => (j === 0 ? value + dot(this.centres, theta) : value));
  }

  /** The coefficients of a linear form in the user's parameters, restated in the likelihood's. */
  form(coefficients: Float64Array): Float64Array {
    return coefficients.map((value, j) => value - coefficients[0] * (this.centres[j] ?? 0));
  }

  relations(given: readonly LinearRelation[]): LinearRelation[] {
    return given.map((relation) => ({ ...relation, coefficients: this.form(relation.coefficients) }));
  }

  /** Applies `reported` to each column. */
  #columns(matrix: DenseMatrix): DenseMatrix {
    return fromColumns(
      matrix.rows,
      Array.from({ length: matrix.cols }, (_, j) => this.reported(column(matrix, j))),
    );
  }

  covariance(matrix: DenseMatrix): DenseMatrix {
    return this.centres.some(Boolean) ? this.#columns(transpose(this.#columns(matrix))) : matrix;
  }
}
