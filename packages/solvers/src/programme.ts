import { dot, gather, isSparse, PanelMatrix, transpose } from '@tauline/numeric';
import type { Kernels, Matrix, SparseMatrix, Workspace } from '@tauline/numeric';
import { SparseRows } from '@tauline/numeric/internal';

/** Up to this many sparse columns, a dense X'X is cheap enough to steer a search by. */
export const MOST_METRIC_COLUMNS = 1000;

/** A matrix, or some rows of a programme's. */
type Source = Matrix | { readonly from: PanelMatrix | SparseRows; readonly only: Int32Array };

function hold(source: Source, spare: number): PanelMatrix | SparseRows {
  const { from, only } = 'only' in source ? source : { from: source, only: undefined };
  if (from instanceof PanelMatrix) return new PanelMatrix(from.resident ?? from.matrix, { spare, only });
  if (!(from instanceof SparseRows) && !isSparse(from)) return new PanelMatrix(from, { spare });
  const squared = from.cols <= MOST_METRIC_COLUMNS;
  return new SparseRows(source as ConstructorParameters<typeof SparseRows>[0], { spare, squared });
}

/** The result of bringing the duals in line with the residuals. */
export interface Scan {
  readonly objective: number;
  /** The number of duals that had to move. */
  readonly changed: number;
  /** The number of zero residuals. */
  readonly tied: number;
}

/**
 * The form that every algorithm works on, with the point reached so far:
 *
 *     minimise Σ max(lowerᵢ·rᵢ, upperᵢ·rᵢ) − linear'b,   r = y − Xb.
 *
 * A point is optimal when X'dual + linear = 0, with each dual at `upper` where rᵢ > 0, at `lower` where rᵢ < 0, and
 * between the two where rᵢ = 0. Constraints are the last rows; their bounds are so wide that they hold exactly.
 */
export class Programme {
  /** X, within reach of the kernels. */
  readonly held: PanelMatrix | SparseRows;
  readonly rows: number;
  readonly cols: number;
  readonly kernels: Kernels;
  /** The same, if it is dense. */
  readonly panels: PanelMatrix | undefined;
  readonly y: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly linear: Float64Array;
  readonly coefficients: Float64Array;
  readonly residuals: Float64Array;
  readonly dual: Float64Array;
  /** X'dual + linear: the direction in which the objective falls. */
  readonly gradient: Float64Array;
  /** X times the direction of a line search. */
  readonly rates: Float64Array;
  readonly crossings: Float64Array;
  /** The rows that the point passes through, as far as they are known. */
  basis: Int32Array = new Int32Array();
  /** For each row, how far a unit move of the coefficients can shift its fit. */
  spread: Float64Array | undefined;
  /** False promises that every row has room between its bounds. */
  isWeighted = true;
  readonly #space: Workspace;
  readonly #sums: Float64Array;
  #x: Matrix | undefined;

  constructor(
    source: Source,
    readonly constraints = 0,
  ) {
    const isPart = 'only' in source;
    const { cols } = isPart ? source.from : source;
    const rows = isPart ? source.only.length : source.rows;
    this.held = hold(source, 11 * rows + 2 * cols + 8);
    this.panels = this.held instanceof PanelMatrix ? this.held : undefined;
    this.#x = isPart ? this.panels?.matrix : source;
    const { space } = this.held;
    this.#space = space;
    this.rows = rows;
    this.cols = cols;
    this.kernels = space.kernels;
    this.linear = new Float64Array(cols);
    this.coefficients = space.zeros(cols);
    this.gradient = space.zeros(cols);
    this.#sums = space.take(3);
    this.y = space.take(rows);
    this.lower = space.take(rows);
    this.upper = space.take(rows);
    this.residuals = space.take(rows);
    this.dual = isPart ? space.take(rows) : space.zeros(rows);
    this.rates = space.take(rows);
    this.crossings = space.take(3 * rows);
  }

  /** The slopes of the check loss in the data rows: upper = wτ, and lower = wτ − w. */
  setBounds(tau: number | Float64Array, weights: Float64Array | undefined): void {
    const { kernels, lower, upper, rates } = this;
    const count = this.rows - this.constraints;
    this.isWeighted = weights !== undefined;
    if (typeof tau === 'number') upper.fill(tau);
    else upper.set(tau);
    if (typeof tau === 'number' && !weights) return void lower.fill(tau - 1);
    // The rates are free between line searches.
    if (weights) rates.set(weights);
    else rates.fill(1);
    kernels.scaleRows(count, 1, upper, 0, rates, upper, 0);
    lower.set(upper);
    kernels.axpy(count, -1, rates, lower);
  }

  /** Room for `spread`; there is enough for one call. */
  takeSpread(): Float64Array {
    return this.#space.take(this.rows);
  }

  get x(): Matrix {
    return (this.#x ??= transpose(this.byRow));
  }

  /** The transpose of a sparse X. */
  get byRow(): SparseMatrix {
    return (this.held as SparseRows).byRow;
  }

  multiply(b: Float64Array, out: Float64Array): Float64Array {
    return this.held.multiply(b, out);
  }

  multiplyTransposed(v: Float64Array, out?: Float64Array): Float64Array {
    return this.held.multiplyTransposed(v, out);
  }

  /** out += factor × row i. */
  addRow(i: number, factor: number, out: Float64Array): void {
    this.held.addRow(i, factor, out);
  }

  /** Row i times b. */
  rowProduct(i: number, b: Float64Array): number {
    return this.held.rowProduct(i, b);
  }

  setDual(i: number, value: number): void {
    if (value !== this.dual[i]) this.addRow(i, value - this.dual[i], this.gradient);
    this.dual[i] = value;
  }

  updateGradient(): void {
    this.multiplyTransposed(this.dual, this.gradient);
    for (let j = 0; j < this.cols; j++) this.gradient[j] += this.linear[j];
  }

  updateResiduals(): void {
    const { kernels, rows, residuals, y, coefficients } = this;
    const negated = coefficients.map((value) => -value);
    kernels.axpy(rows, 1, y, this.multiply(negated, residuals));
  }

  /** Recomputes the residuals, the duals that they imply and, if asked, the gradient, in one pass over X. */
  scan(tolerance: number, withGradient = true): Scan {
    const { kernels, cols, y, lower, upper, residuals, dual, coefficients, gradient } = this;
    const sums = this.#sums.fill(0);
    if (this.panels) {
      if (withGradient) gradient.set(this.linear);
      this.panels.eachPanel((panel, ld, start, count) => {
        const r = residuals.subarray(start);
        const psi = dual.subarray(start);
        residuals.set(y.subarray(start, start + count), start);
        kernels.multiply(count, cols, -1, panel, ld, coefficients, r);
        kernels.reconcile(count, r, lower.subarray(start), upper.subarray(start), tolerance, psi, sums);
        if (withGradient) kernels.multiplyTransposed(count, cols, panel, ld, psi, gradient);
      });
    } else {
      this.updateResiduals();
      kernels.reconcile(this.rows, residuals, lower, upper, tolerance, dual, sums);
      if (withGradient) this.updateGradient();
    }
    return { objective: sums[0] - dot(this.linear, coefficients), changed: sums[1], tied: sums[2] };
  }

  /** The objective at the stored residuals. */
  objective(): number {
    const { residuals, lower, upper } = this;
    let sum = -dot(this.linear, this.coefficients);
    for (let i = 0; i < this.rows; i++) sum += residuals[i] * (residuals[i] > 0 ? upper[i] : lower[i]);
    return sum;
  }

  /** Puts the duals of the first rows of `crossings` on their new bounds, and keeps the gradient in step. */
  #turnDuals(count: number): void {
    const { kernels, rows, cols, crossings, rates, lower, upper, dual, gradient } = this;
    const isMany = count > 8 + rows / 16;
    const x = this.panels?.resident?.data;
    if (isMany || x)
      kernels.turnDuals(count, crossings, rates, lower, upper, dual, isMany ? 0 : cols, x ?? dual, rows, gradient);
    else {
      for (let k = 0; k < count; k++) {
        const i = crossings[3 * k + 2] | 0;
        this.setDual(i, rates[i] > 0 ? lower[i] : upper[i]);
      }
    }
    if (isMany) this.updateGradient();
  }

  /**
   * Moves along `direction`, whose product with X is in `rates`, until the slope of the objective has risen by `need`.
   * Returns the row at which it stopped and the step, or nothing if the slope never rises that far.
   * @param floor a rate up to this size counts as zero
   */
  advance(direction: Float64Array, need: number, floor: number): { row: number; step: number } | undefined {
    const { kernels, rows, residuals, rates, dual, lower, upper, crossings, coefficients } = this;
    const passed = kernels.lineSearch(rows, residuals, rates, dual, lower, upper, need, floor, crossings);
    if (passed < 0) return undefined;
    this.#turnDuals(passed);
    const step = crossings[3 * passed];
    kernels.axpy(rows, -step, rates, residuals);
    for (let j = 0; j < this.cols; j++) coefficients[j] += step * direction[j];
    return { row: crossings[3 * passed + 2] | 0, step };
  }

  /** The programme on some rows, given in ascending order, at the same point and with no linear term. */
  subset(members: Int32Array): Programme {
    const firstConstraint = members.findLastIndex((i) => i < this.rows - this.constraints) + 1;
    const part = new Programme({ from: this.held, only: members }, members.length - firstConstraint);
    const chosen = part.#space.reaches(this.y) && part.#space.copyRows(members);
    const take = (from: Float64Array, to: Float64Array): Float64Array => {
      if (!chosen) return gather(from, members, to);
      part.kernels.gatherRows(chosen.length, 1, from, 0, chosen, to);
      return to;
    };
    for (const name of ['y', 'lower', 'upper', 'dual'] as const) take(this[name], part[name]);
    part.spread = this.spread && take(this.spread, part.takeSpread());
    part.isWeighted = this.isWeighted;
    part.coefficients.set(this.coefficients);
    part.basis = this.basis.map((i) => positionOf(members, i)).filter((k) => k >= 0);
    return part;
  }

  /** Takes over the point that a subset has reached. */
  adopt(part: Programme, members: Int32Array): void {
    this.coefficients.set(part.coefficients);
    for (let k = 0; k < members.length; k++) this.dual[members[k]] = part.dual[k];
    this.basis = part.basis.map((k) => (k < 0 ? k : members[k]));
  }

  release(): void {
    this.#space.release();
  }
}

function positionOf(ascending: Int32Array, value: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ascending[middle] < value) low = middle + 1;
    else high = middle;
  }
  return ascending[low] === value ? low : -1;
}

/** Runs `work` on something and then releases it. */
export function using<Held extends { release(): void }, Result>(held: Held, work: (held: Held) => Result): Result {
  try {
    return work(held);
  } finally {
    held.release();
  }
}

/** The rows, in order, that pass a test. */
export function rowsWhere(rows: number, test: (i: number) => boolean): Int32Array {
  const found: number[] = [];
  for (let i = 0; i < rows; i++) if (test(i)) found.push(i);
  return Int32Array.from(found);
}
