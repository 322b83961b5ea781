// Xie, Wan and Zhou (2015). At a point u₀, with z = (x, x·(u − u₀)/h) and c = ω·K((u − u₀)/h), minimise
//
//     Σ_k λ_k Σ_i c_i·ρ_τk(y_i − z_i'β),
//
// where each level has an intercept of its own. One level gives the plain local linear fit.
import { requireSolved, type SolverSession } from '@tauline/core';
import { column, columnBasis, countUpTo, mean, multiply, residualsOf, scaleRows, sum, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { filled, joined, qrRegression, sideBySide, times, weightedQuantiles } from '@tauline/numeric/internal';
import { majorise, type MmSettings } from '@tauline/solvers/internal';
import { stepAt } from '@tauline/survival';
import type { Solvers } from '../sample';

/** The rows with an event, in ascending order of the modifier u. */
export interface Events {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly u: Float64Array;
}

/** Without levels, the loss is the square. Several levels need an intercept as the first column. */
export interface Loss {
  readonly levels: readonly number[];
  readonly shares: readonly number[];
}

const KERNELS = {
  epanechnikov: { reach: 1, at: (t: number): number => 0.75 * (1 - t * t) },
  triangular: { reach: 1, at: (t: number): number => 1 - Math.abs(t) },
  uniform: { reach: 1 + 1e-8, at: (): number => 0.5 },
  gaussian: { reach: 5, at: (t: number): number => Math.exp((-t * t) / 2) / Math.sqrt(2 * Math.PI) },
};

export interface Smoother {
  readonly kernel: keyof typeof KERNELS;
  readonly mm?: MmSettings;
}

export interface LocalFit {
  readonly estimates: Float64Array;
  /** NaN where the window holds one value of the modifier. */
  readonly derivatives: Float64Array;
  /** One for each level of a composite loss. */
  readonly intercepts?: Float64Array;
  readonly objective: number;
  readonly iterations: number;
  readonly converged: boolean;
  /** The solver's own point, as a start for a fit nearby. */
  readonly start: { readonly coefficients: Float64Array; readonly basis?: Int32Array };
}

/** Copies of z one above another, each with its own copy of the first column in front. */
function stack(z: DenseMatrix, copies: number): DenseMatrix {
  if (copies <= 1) return z;
  const stacked = zeros(copies * z.rows, copies + z.cols - 1);
  for (let k = 0; k < copies; k++)
    for (let j = 0; j < z.cols; j++) column(stacked, j === 0 ? k : copies + j - 1).set(column(z, j), k * z.rows);
  return stacked;
}

/** The events near one point. It can be fitted many times, with other censoring weights. */
export class Window {
  readonly #from: number;
  readonly #kernel: Float64Array;
  readonly #z: DenseMatrix;
  readonly #y: Float64Array;
  readonly #terms: number;
  readonly #stacks = new Map<number, { x: DenseMatrix; session?: SolverSession }>();

  constructor(
    { x, y, u }: Events,
    point: number,
    readonly bandwidth: number,
    private readonly smoother: Smoother,
    private readonly solvers: Solvers,
  ) {
    const { reach, at } = KERNELS[smoother.kernel];
    const half = reach * bandwidth * (1 - 1e-9);
    const from = stepAt(u, point - half, true) + 1;
    const to = countUpTo(u, point + half);
    const rows = to - from;
    const p = x.cols;
    const sloped = u[from] !== point || u[to - 1] !== point;
    const offsets = new Float64Array(rows);
    const kernel = new Float64Array(rows);
    for (let i = 0; i < rows; i++) {
      offsets[i] = (u[from + i] - point) / bandwidth;
      kernel[i] = Math.max(0, at(offsets[i]));
    }
    const z = zeros(rows, sloped ? 2 * p : p);
    for (let j = 0; j < p; j++) z.data.set(column(x, j).subarray(from, to), j * rows);
    if (sloped) scaleRows({ ...z, cols: p }, offsets, { rows, cols: p, data: z.data.subarray(rows * p) });
    this.#from = from;
    this.#kernel = kernel;
    this.#z = z;
    this.#y = y.subarray(from, to);
    this.#terms = p;
  }

  get events(): number {
    return this.#y.length;
  }

  /** Why the window has no fit, if it has none. */
  fault(names: readonly string[] = []): string | undefined {
    if (this.events < this.#z.cols) return 'too few events';
    const [lost] = columnBasis(this.#z, 1e-7).dependent;
    return lost && `its events do not determine "${names[lost.column % this.#terms]}"`;
  }

  /** @param omega the censoring weight of every event, in the window or not */
  fit({ levels, shares }: Loss, omega: Float64Array, start?: LocalFit['start']): LocalFit {
    const z = this.#z;
    const y = this.#y;
    const p = this.#terms;
    const local = times(this.#kernel, omega.subarray(this.#from));
    const used = [...levels.keys()].filter((k) => shares[k] > 0);
    const weighted = { levels: used.map((k) => levels[k]), shares: used.map((k) => shares[k]) };
    const found = levels.length > 0 ? this.#minimise(weighted, local, start) : this.#leastSquares(local);
    const b = found.start.coefficients.slice(Math.max(0, used.length - 1));
    let intercepts: Float64Array | undefined;
    if (levels.length > 1) {
      const rest = used.length < levels.length && residualsOf({ x: z, y }, b.with(0, 0));
      intercepts = rest ? weightedQuantiles(rest, local, levels) : new Float64Array(levels.length);
      for (const [place, k] of used.entries()) intercepts[k] = found.start.coefficients[place];
      b[0] = mean(intercepts);
    }
    const estimates = b.slice(0, p);
    return { ...found, estimates, intercepts, derivatives: estimates.map((_, j) => b[p + j] / this.bandwidth) };
  }

  #leastSquares(weights: Float64Array): Omit<LocalFit, 'estimates' | 'derivatives'> {
    const columns = sideBySide([this.#z, { rows: this.events, cols: 1, data: this.#y }]);
    const { estimates, squares, kept } = qrRegression(scaleRows(columns, weights.map(Math.sqrt)));
    return {
      start: { coefficients: estimates },
      objective: squares,
      iterations: 1,
      converged: kept.length === this.#z.cols,
    };
  }

  #minimise(
    { levels, shares }: Loss,
    local: Float64Array,
    given?: LocalFit['start'],
  ): Omit<LocalFit, 'estimates' | 'derivatives'> {
    const { mm } = this.smoother;
    const copies = levels.length;
    const held = this.#stacks.get(copies) ?? { x: stack(this.#z, copies) };
    this.#stacks.set(copies, held);
    const isPlain = copies === 1 && shares[0] === 1 && !mm;
    const y = isPlain ? this.#y : joined(levels.map(() => this.#y));
    const weights = isPlain ? local : joined(shares.map((share) => times(local, share)));
    const rowTau = filled(isPlain ? 0 : y.length, (i) => levels[Math.floor(i / local.length)]);
    if (mm) {
      const { coefficients, ...report } = majorise(held.x, y, rowTau, weights, mm);
      const losses = multiply(held.x, coefficients).map(
        (fitted, i) => weights[i] * (y[i] - fitted) * (rowTau[i] - Number(y[i] < fitted)),
      );
      return { ...report, start: { coefficients }, objective: sum(losses) };
    }
    held.session ??= this.solvers.openSolver({ x: held.x }, { duals: false });
    const start = given?.coefficients.length === held.x.cols ? given : undefined;
    const step = isPlain ? { y, weights, start, tau: levels[0] } : { y, weights, start, rowTau };
    const { coefficients, basis, objective, iterations } = requireSolved(held.session.solve(step));
    return { start: { coefficients, basis }, objective, iterations, converged: true };
  }

  close(): void {
    for (const { session } of this.#stacks.values()) session?.close();
  }
}
