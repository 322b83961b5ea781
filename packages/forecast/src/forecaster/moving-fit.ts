// Linear quantile regression on a window of rows that moves on. Each solve starts from the last, and is spared if that is
// still optimal. A solve sees no row outside its window, so not even its rounding depends on the future.
import { requireSolved, type Runtime, type Solution } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { column, invert, takeRows, zeros, type DenseMatrix } from '@tauline/numeric';

/** The rows from `start` up to `end`. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

export interface Regression {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
}

interface Optimum {
  readonly coefficients: Float64Array;
  /** The rows that the fit passes through, their dual values, and the inverse of their part of X. */
  readonly basis: Int32Array;
  readonly duals: Float64Array;
  readonly inverse?: DenseMatrix;
}

/** After a move of up to this many rows a few pivots suffice, and a band of rows near the fit would only cost time. */
const SHORT_MOVE = 8;
/** A dual value or a residual that is this near its bound, as a share, is left to the solver. */
const MARGIN = 1e-9;

function sliceRows(x: DenseMatrix, { start, end }: Window): DenseMatrix {
  const part = zeros(end - start, x.cols);
  for (let j = 0; j < x.cols; j++) part.data.set(column(x, j).subarray(start, end), j * part.rows);
  return part;
}

/**
 * A fit is optimal when X'ψ = 0, with ψ = τ over it, τ − 1 under it, and between those in the basis B. A row that comes
 * (1) or goes (−1) therefore moves the basis's values by ∓ψx'X_B⁻¹. It is false if the row lies on the fit.
 */
function moveDuals({ x, y }: Regression, optimum: Optimum, tau: number, row: number, sign: number): boolean {
  const { coefficients, duals, inverse } = optimum;
  const { rows, cols, data } = x;
  let residual = y[row];
  let size = Math.abs(residual);
  for (let j = 0; j < cols; j++) {
    const part = data[j * rows + row] * coefficients[j];
    residual -= part;
    size += Math.abs(part);
  }
  if (!inverse || Math.abs(residual) <= MARGIN * size) return false;
  const score = sign * (residual > 0 ? tau : tau - 1);
  for (let k = 0; k < cols; k++)
    for (let j = 0; j < cols; j++) duals[k] -= score * data[j * rows + row] * inverse.data[k * cols + j];
  return true;
}

function staysOptimal(regression: Regression, optimum: Optimum, tau: number, from: Window, to: Window): boolean {
  for (let row = from.end; row < to.end; row++) if (!moveDuals(regression, optimum, tau, row, 1)) return false;
  for (let row = from.start; row < to.start; row++) if (!moveDuals(regression, optimum, tau, row, -1)) return false;
  return optimum.duals.every((dual) => dual > tau - 1 + MARGIN && dual < tau - MARGIN);
}

export class MovingFit {
  #optima: readonly Optimum[] = [];
  #window: Window = { start: 0, end: 0 };

  constructor(
    private readonly runtime: Runtime,
    private readonly tau: readonly number[],
  ) {}

  /**
   * The coefficients at each level.
   * @param isSame the regression is that of the last call, so that its optimum may still hold
   */
  fit(regression: Regression, window: Window, isSame: boolean): Float64Array[] {
    const before = this.#window;
    const isShort =
      Math.max(window.end - before.end, window.start - before.start) <= SHORT_MOVE && this.#optima.length > 0;
    const kept = this.tau.map(
      (level, k) => isSame && isShort && staysOptimal(regression, this.#optima[k], level, before, window),
    );
    this.#window = window;
    if (kept.includes(false)) this.#solve(regression, kept, isShort);
    return this.#optima.map(({ coefficients }) => coefficients);
  }

  #solve({ x, y }: Regression, kept: readonly boolean[], isShort: boolean): void {
    const { start, end } = this.#window;
    const optimumOf = ({ coefficients, basis, dual }: Solution): Optimum => {
      const rows = basis.map((row) => (row < 0 ? row : row + start));
      const inverse = isShort && basis.every((row) => row >= 0) ? invert(takeRows(x, rows)) : undefined;
      return { coefficients, basis: rows, duals: Float64Array.from(basis, (row) => dual[row]), inverse };
    };
    const opened = this.runtime.openSolver({ x: sliceRows(x, this.#window) }, { preprocess: !isShort });
    this.#optima = closing(opened, (session) =>
      this.tau.map((tau, k) => {
        const last: Optimum | undefined = this.#optima[k];
        if (kept[k]) return last;
        const fits = last?.coefficients.length === x.cols;
        const near = fits
          ? { coefficients: last.coefficients, basis: last.basis.map((row) => row - start) }
          : undefined;
        return optimumOf(requireSolved(session.solve({ y: y.subarray(start, end), tau, start: near })));
      }),
    );
  }
}
