// The design is D = [X Z], where Z has one entry in each row. D'WD is then an arrow: a dense corner, a border and a
// diagonal. Eliminating the diagonal makes every step linear in the number of subjects.
import { withPanels } from '@tauline/numeric';
import { Cholesky, crossProduct, gram, invertUpper, multiply, multiplyTransposed, product } from '@tauline/numeric';
import { scaleRows, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { diagonalOf, joined, plus, rowSquares, times } from '@tauline/numeric/internal';
import { addToDiagonal, sumOf } from '@tauline/numeric/internal';

/** Z: row i holds `z[i]` in column `codes[i]`. Without subjects, `count` is 0 and the arrays are empty. */
export interface Subjects {
  readonly codes: Int32Array;
  readonly z: Float64Array;
  readonly count: number;
}

export const NO_SUBJECTS: Subjects = { codes: new Int32Array(), z: new Float64Array(), count: 0 };

/** A linear predictor Dθ under the penalty ½Σλⱼθ'Sⱼθ. The bases are chosen so that every Sⱼ is diagonal. */
export interface Penalized {
  readonly x: DenseMatrix;
  readonly subjects: Subjects;
  /** The diagonal of each Sⱼ, over the columns of X and then those of Z. */
  readonly penalties: readonly Float64Array[];
}

export interface Arrow {
  readonly corner: DenseMatrix;
  /** Z'WX. */
  readonly border: DenseMatrix;
  readonly diagonal: Float64Array;
}

/** Dθ. */
export function predictor({ x, subjects: { codes, z } }: Penalized, theta: Float64Array): Float64Array {
  const result = multiply(x, theta.subarray(0, x.cols));
  for (let i = 0; i < codes.length; i++) result[i] += z[i] * theta[x.cols + codes[i]];
  return result;
}

/** D'v. */
export function transposeTimes({ x, subjects: { codes, z, count } }: Penalized, values: Float64Array): Float64Array {
  const result = joined([multiplyTransposed(x, values), new Float64Array(count)]);
  for (let i = 0; i < codes.length; i++) result[x.cols + codes[i]] += z[i] * values[i];
  return result;
}

/** D'WD. */
export function crossProducts({ x, subjects: { codes, z, count } }: Penalized, weights: Float64Array): Arrow {
  const border = zeros(count, x.cols);
  const diagonal = new Float64Array(count);
  const weighted = times(z, weights);
  for (let i = 0; i < codes.length; i++) diagonal[codes[i]] += weighted[i] * z[i];
  for (let j = 0; j < x.cols; j++)
    for (let i = 0; i < codes.length; i++) border.data[j * count + codes[i]] += weighted[i] * x.data[j * x.rows + i];
  return { corner: gram(x, weights), border, diagonal };
}

export function arrowDiagonal({ corner, diagonal }: Arrow): Float64Array {
  return joined([diagonalOf(corner), diagonal]);
}

/** The diagonal of ΣλⱼSⱼ. */
export function precisionOf({ x, subjects, penalties }: Penalized, lambda: Float64Array): Float64Array {
  return penalties.reduce((total, own, j) => plus(total, own, lambda[j]), new Float64Array(x.cols + subjects.count));
}

/** A covariance under which row i, of subject k, has the variance zᵢ²·own[k] + ‖(xᵢ − zᵢ·slopes[k])·root‖². */
export interface Variances {
  readonly own: Float64Array;
  readonly slopes: DenseMatrix;
  readonly root: DenseMatrix;
}

export function rowVariances(
  { x, subjects: { codes, z, count } }: Penalized,
  { own, slopes, root }: Variances,
): Float64Array {
  const within = count === 0 ? x : { ...x, data: x.data.slice() };
  for (let j = 0; j < x.cols; j++)
    for (let i = 0; i < codes.length; i++) within.data[j * x.rows + i] -= z[i] * slopes.data[j * count + codes[i]];
  const lengths = withPanels(within, 0, (panels) => panels.rowNorms(root));
  return lengths.map((length, i) => length ** 2 + (count > 0 ? z[i] ** 2 * own[codes[i]] : 0));
}

/** The factorisation of an arrow plus a diagonal. Its variances are those of the inverse. */
export class ArrowFactor implements Variances {
  readonly pivots: Float64Array;
  /** The border over the pivots. */
  readonly slopes: DenseMatrix;
  readonly #schur: Cholesky;
  #root: DenseMatrix | undefined;

  constructor({ corner, border, diagonal }: Arrow, precision: Float64Array) {
    this.pivots = plus(diagonal, precision.subarray(corner.cols));
    this.slopes = scaleRows(
      border,
      this.pivots.map((pivot) => 1 / pivot),
    );
    const reduced = diagonal.length > 0 ? sumOf(corner, crossProduct(border, this.slopes), -1) : corner;
    this.#schur = new Cholesky(addToDiagonal(reduced, precision), 1e-15);
  }

  get own(): Float64Array {
    return this.pivots.map((pivot) => 1 / pivot);
  }

  /** L, where LL' is the corner of the inverse. */
  get root(): DenseMatrix {
    this.#root ??= invertUpper(this.#schur.upper);
    return this.#root;
  }

  solve(right: Float64Array): Float64Array {
    const p = this.slopes.cols;
    const own = right.subarray(p);
    if (own.length === 0) return this.#schur.solve(right);
    const head = this.#schur.solve(plus(right.subarray(0, p), multiplyTransposed(this.slopes, own), -1));
    const explained = multiply(this.slopes, head);
    return joined([head, own.map((value, k) => value / this.pivots[k] - explained[k])]);
  }

  inverseDiagonal(): Float64Array {
    if (this.pivots.length === 0) return rowSquares(this.root);
    const shared = rowSquares(product(this.slopes, this.root));
    return joined([rowSquares(this.root), this.pivots.map((pivot, k) => 1 / pivot + shared[k])]);
  }

  logDeterminant(): number {
    return this.pivots.reduce((total, pivot) => total + Math.log(pivot), this.#schur.logDeterminant());
  }
}
