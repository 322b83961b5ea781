import { TaulineError } from '@tauline/core';
import { column, extent, fromColumns, multiply, takeColumns, Workspace, type DenseMatrix } from '@tauline/numeric';
import { filled, joined, rowsOf, rowSquares } from '@tauline/numeric/internal';
import type { GramRows } from '@tauline/solvers/quadratic';
import type { Atoms } from './atoms';

/** A positive semi-definite function of two rows of covariates. */
export type KernelFunction = (a: Float64Array, b: Float64Array) => number;

export interface Kernel {
  /** `matrix` looks up row numbers in a Gram matrix; `lookup` is that with the identity matrix. */
  readonly kind: 'gaussian' | 'laplacian' | 'linear' | 'polynomial' | 'function' | 'matrix' | 'lookup';
  /** The kernel is a sum over these sets of columns. */
  readonly groups: readonly (readonly number[])[];
  readonly bandwidth: number;
  readonly degree: number;
  readonly call?: KernelFunction;
  readonly matrix?: readonly (readonly number[])[];
  /** The standardised indicator of a factor's reference level is, but for its sign, this sum of the other levels' columns. */
  readonly references?: readonly { readonly columns: readonly number[]; readonly weights: readonly number[] }[];
}

/** The columns of a group, and those of its reference levels, without which distances would depend on the levels' names. */
export function coordinates({ references = [] }: Kernel, x: DenseMatrix, group: readonly number[]): Float64Array[] {
  const own = references.filter(({ columns }) => columns.every((j) => group.includes(j)));
  const implied = own.map(({ columns, weights }) => multiply(takeColumns(x, columns), weights));
  return [...group.map((j) => column(x, j)), ...implied];
}

export function hasBandwidth({ kind }: Pick<Kernel, 'kind'>): boolean {
  return kind === 'gaussian' || kind === 'laplacian';
}

/** The n-th derivative of exp(−δ²/2σ²) in δ, over that function: (−1/σ)ⁿ·Heₙ(δ/σ). */
function gaussianFactor(n: number, delta: number, sigma: number): number {
  let previous = 0;
  let current = 1;
  for (let k = 0; k < n; k++) {
    const next = -(delta * current + k * previous) / (sigma * sigma);
    previous = current;
    current = next;
  }
  return current;
}

/** n(n − 1)…(n − k + 1). */
function falling(n: number, k: number): number {
  return k === 0 ? 1 : n * falling(n - 1, k - 1);
}

/**
 * One term of the kernel with atom i of `left` applied to its first argument and atom j of `right` to its second.
 * @param base the Gaussian's value, or the polynomial's before its power
 */
function differentiate(kernel: Kernel, base: number, left: Atoms, i: number, right: Atoms, j: number): number {
  // The a-th derivative in column c of x, and the b-th in column e of u.
  const a = left.order[i];
  const b = right.order[j];
  const c = left.coordinate[i];
  const e = right.coordinate[j];
  const uc = right.x.data[c * right.x.rows + j];
  const xe = left.x.data[e * left.x.rows + i];
  if (kernel.kind === 'gaussian') {
    const dc = left.x.data[c * left.x.rows + i] - uc;
    const de = xe - right.x.data[e * right.x.rows + j];
    const sigma = kernel.bandwidth;
    const factor =
      c === e ? gaussianFactor(a + b, dc, sigma) : gaussianFactor(a, dc, sigma) * gaussianFactor(b, de, sigma);
    return (b % 2 ? -base : base) * factor;
  }
  // Leibniz's rule for ∂ᵇ/∂uₑᵇ of (p)ₐ·u_cᵃ·baseᵖ⁻ᵃ.
  let total = 0;
  for (let k = 0; k <= (c === e ? Math.min(a, b) : 0); k++) {
    const taken = a + b - k;
    if (taken > kernel.degree) continue;
    const count = (falling(b, k) / falling(k, k)) * falling(a, k) * falling(kernel.degree, taken);
    total += count * uc ** (a - k) * xe ** (b - k) * base ** (kernel.degree - taken);
  }
  return total;
}

function applyTerm(
  kernel: Kernel,
  group: readonly number[],
  base: number,
  left: Atoms,
  i: number,
  right: Atoms,
  j: number,
): number {
  if (left.order[i] > 0 && !group.includes(left.coordinate[i])) return 0;
  if (right.order[j] > 0 && !group.includes(right.coordinate[j])) return 0;
  return differentiate(kernel, base, left, i, right, j);
}

/** The value of a kernel that the user gave. */
function given({ kind, call, matrix }: Kernel, a: Float64Array, b: Float64Array): number {
  if (kind === 'lookup') return Number(a[0] === b[0]);
  const value = matrix ? matrix[a[0] - 1][b[0] - 1] : call?.(a, b);
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  throw new TaulineError('bad-option', `The function "kernel" must return a finite number, but gave ${String(value)}.`);
}

/** The kernel between some atoms and any other, one SIMD pass for each. Call `release` when done. */
export class KernelRows implements GramRows {
  readonly space: Workspace;
  readonly #out: Float64Array;
  readonly #term: Float64Array;
  readonly #point: Float64Array;
  /** For each group, its columns and then their squared length. */
  readonly #blocks: Float64Array[];
  /** Whether ‖x‖² + ‖u‖² − 2x'u is as good as ‖x − u‖², for each group. */
  readonly #expands: boolean[];
  readonly #firstDerivative: number;
  readonly #points: Float64Array[][] = [];
  /** The coordinates, by group, of the atoms that were last set against these. */
  #other: { atoms: Atoms; groups: Float64Array[][] };
  #diagonal: Float64Array | undefined;

  /** @param vectors how many vectors as long as a row the caller will take from `space` */
  constructor(
    readonly kernel: Kernel,
    readonly atoms: Atoms,
    vectors = 0,
  ) {
    const { x } = atoms;
    const n = x.rows;
    const groups = kernel.groups.map((group) => coordinates(kernel, x, group));
    const width = groups.flat().length;
    this.space = new Workspace((n + 1) * (2 + vectors + width + groups.length) + width + 2);
    this.#other = { atoms, groups };
    this.#out = this.space.take(n);
    this.#term = this.space.take(n);
    this.#point = this.space.take(width + 1);
    this.#blocks = groups.map((columns) => this.space.copy(joined([...columns, rowSquares(fromColumns(n, columns))])));
    this.#expands = this.#blocks.map(
      (block) =>
        kernel.kind === 'gaussian' && extent(block.subarray(block.length - n))[1] < 100 * kernel.bandwidth ** 2,
    );
    const first = atoms.order.findIndex((order) => order > 0);
    this.#firstDerivative = first < 0 ? n : first;
  }

  get diagonal(): Float64Array {
    const { kernel, atoms } = this;
    const n = atoms.x.rows;
    const term = (i: number, group: readonly number[], g: number): number => {
      if (hasBandwidth(kernel)) return i < this.#firstDerivative ? 1 : applyTerm(kernel, group, 1, atoms, i, atoms, i);
      if (kernel.kind !== 'linear' && kernel.kind !== 'polynomial')
        return given(kernel, this.#pointsOf(g)[i], this.#pointsOf(g)[i]);
      const base = this.#blocks[g][group.length * n + i] + Number(kernel.kind === 'polynomial');
      return applyTerm(kernel, group, base, atoms, i, atoms, i);
    };
    this.#diagonal ??= new Float64Array(n).map((_, i) =>
      kernel.groups.reduce((total, group, g) => total + term(i, group, g), 0),
    );
    return this.#diagonal;
  }

  row(i: number): Float64Array {
    return this.against(this.atoms, i);
  }

  /** The kernel between each own atom and atom j of `other`. It is valid until the next call. */
  against(other: Atoms, j: number): Float64Array {
    const { kernel, atoms } = this;
    const n = atoms.x.rows;
    if (this.#other.atoms !== other)
      this.#other = { atoms: other, groups: kernel.groups.map((group) => coordinates(kernel, other.x, group)) };
    kernel.groups.forEach((group, g) => {
      const columns = this.#other.groups[g];
      const point = filled(columns.length, (k) => columns[k][j]);
      const term = g === 0 ? this.#out : this.#term;
      this.#base(g, point, term);
      const from = other.order[j] > 0 ? 0 : this.#firstDerivative;
      if (kernel.kind === 'polynomial') for (let i = 0; i < from; i++) term[i] **= kernel.degree;
      for (let i = from; i < n; i++) term[i] = applyTerm(kernel, group, term[i], atoms, i, other, j);
      if (g > 0) this.space.kernels.axpy(n, 1, term, this.#out);
    });
    return this.#out;
  }

  #pointsOf(g: number): Float64Array[] {
    this.#points[g] ??= rowsOf(takeColumns(this.atoms.x, this.kernel.groups[g]));
    return this.#points[g];
  }

  /** Writes x'u (plus 1 for the polynomial), exp(−‖x − u‖²/2σ²), exp(−‖x − u‖/σ) or the user's value, for each own x. */
  #base(g: number, point: Float64Array, out: Float64Array): void {
    const { kind, bandwidth } = this.kernel;
    const { kernels } = this.space;
    const block = this.#blocks[g];
    const n = out.length;
    const d = point.length;
    const rate = -0.5 / bandwidth ** 2;
    this.#point.set(point);
    if (kind === 'linear' || kind === 'polynomial') {
      kernels.multiply(n, d, 1, block, n, this.#point, out.fill(Number(kind === 'polynomial')));
    } else if (this.#expands[g]) {
      this.#point[d] = -0.5;
      out.fill(rate * kernels.dot(d, this.#point, this.#point));
      kernels.multiply(n, d + 1, -2 * rate, block, n, this.#point, out);
    } else if (hasBandwidth(this.kernel)) {
      out.fill(0);
      for (let k = 0; k < d; k++) {
        for (let i = 0, at = k * n, value = point[k]; i < n; i++) {
          const delta = block[at + i] - value;
          out[i] += rate * delta * delta;
        }
      }
      if (kind === 'laplacian') for (let i = 0; i < n; i++) out[i] = -Math.sqrt(-2 * out[i]);
    } else this.#pointsOf(g).forEach((own, i) => (out[i] = given(this.kernel, own, point)));
    if (!hasBandwidth(this.kernel)) return;
    // Values this small would become subnormal in products, which are many times slower.
    if (!this.#expands[g]) for (let i = 0; i < n; i++) if (out[i] < -200) out[i] = -1000;
    kernels.exp(n, out);
  }

  release(): void {
    this.space.release();
  }
}

/** Runs `work` with the rows of a kernel, and then frees them. */
export function withRows<Result>(
  kernel: Kernel,
  atoms: Atoms,
  work: (rows: KernelRows) => Result,
  vectors = 0,
): Result {
  const rows = new KernelRows(kernel, atoms, vectors);
  try {
    return work(rows);
  } finally {
    rows.release();
  }
}
