import { requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { column, gather, maxAbs, zeros, type DenseMatrix } from '@tauline/numeric';
import { filled, times } from '@tauline/numeric/internal';
import type { ConvexPenalty } from '@tauline/solvers/proximal';
import type { FitterSettings } from './fitter';

export interface Penalty extends ConvexPenalty {
  /** The cost of |βⱼ − βⱼ₋₁|, where both belong to one variable at neighbouring levels. */
  readonly fusion?: Float64Array;
  /** Q in the term β'Qβ/2. */
  readonly quadratic?: DenseMatrix;
}

export interface Rows {
  readonly y: Float64Array;
  readonly rowTau: Float64Array;
  readonly weights: Float64Array;
}

interface RowSettings extends Pick<FitterSettings, 'zeroSum' | 'maxIterations'> {
  /** Whether a column is fused with the one before it. */
  readonly linked?: (j: number) => boolean;
}

/**
 * An L1 problem on some columns as an ordinary check-loss programme: c·|βⱼ| is a row with response 0, level ½ and
 * weight 2c. Only weights depend on λ, so the session and its basis last as long as the columns do.
 */
export class PseudoRows {
  readonly #session: SolverSession;
  /** Names each row in a way that outlasts the choice of columns. */
  readonly #keys: number[];
  readonly #links: number[];
  readonly #sizes: Float64Array;
  /** The keys of the rows that the last fit passed through. */
  #basis: number[] | undefined;

  constructor(
    runtime: Runtime,
    private readonly x: DenseMatrix,
    private readonly set: readonly number[],
    { linked, zeroSum, maxIterations }: RowSettings,
    previous?: PseudoRows,
  ) {
    const { rows, cols } = x;
    this.#links = set.flatMap((j, k) => (linked?.(j) && set[k - 1] === j - 1 ? [k] : []));
    this.#keys = [...set.map((j) => rows + 1 + 2 * j), ...this.#links.map((k) => rows + 2 + 2 * set[k]), rows];
    const height = rows + cols + this.#links.length;
    const tall = zeros(height, cols);
    this.#sizes = filled(cols, (k) => maxAbs(column(x, k)) || 1);
    for (let k = 0; k < cols; k++) {
      tall.data.set(column(x, k), k * height);
      tall.data[k * height + rows + k] = this.#sizes[k];
    }
    this.#links.forEach((k, m) => {
      tall.data[k * height + rows + cols + m] = this.#sizes[k];
      tall.data[(k - 1) * height + rows + cols + m] = -this.#sizes[k];
    });
    const a = { rows: 1, cols, data: filled(cols, (k) => Number(zeroSum?.has(set[k]) ?? 0)) };
    const equalities = a.data.includes(1) ? { a, b: new Float64Array(1) } : undefined;
    this.#session = runtime.openSolver(
      { x: tall, ...(equalities && { equalities }) },
      { maxIterations, preprocess: rows > 100 * cols },
    );
    if (!previous) return;
    const old = new Set(previous.set);
    this.#basis = [...(previous.#basis ?? []), ...set.filter((j) => !old.has(j)).map((j) => rows + 1 + 2 * j)];
  }

  /** The last basis in the present rows. Those of the penalty go first, where they cost almost nothing to pivot on. */
  #startingBasis(keys: readonly number[]): Int32Array {
    const { rows } = this.x;
    const held = new Set(keys);
    const penalties = this.#keys.flatMap((key, k) => (held.has(key) ? rows + k : []));
    return Int32Array.from([...penalties, ...keys.filter((key) => key < rows)]);
  }

  /** `beta` is the start and gets the result. The multiplier is that of the zero sum. */
  solve(data: Rows, { l1, fusion, tilt }: Penalty, beta: Float64Array): { dual: Float64Array; multiplier: number } {
    const { rows, cols } = this.x;
    const set = this.set;
    const sizes = this.#sizes;
    const height = rows + cols + this.#links.length;
    const y = new Float64Array(height);
    const rowTau = new Float64Array(height).fill(0.5);
    const weights = new Float64Array(height);
    y.set(data.y);
    rowTau.set(data.rowTau);
    weights.set(data.weights);
    // No score can pass this bound, so a greater cost changes nothing but the rounding error.
    const cap = 1e3 * data.weights.reduce((total, weight) => total + weight, 0);
    set.forEach((j, k) => (weights[rows + k] = Math.min((2 * l1[j]) / sizes[k], cap)));
    this.#links.forEach((k, m) => (weights[rows + cols + m] = Math.min((2 * (fusion?.[set[k]] ?? 0)) / sizes[k], cap)));
    const start = this.#basis && { coefficients: beta, basis: this.#startingBasis(this.#basis) };
    const { coefficients, dual, basis } = requireSolved(
      this.#session.solve({ y, rowTau, weights, linear: tilt && gather(tilt, set), start }),
    );
    this.#basis = Array.from(basis, (i) => (i < rows ? i : this.#keys[i - rows]));
    const noise = 1e-12 * maxAbs(times(coefficients, sizes));
    coefficients.forEach((value, k) => (beta[k] = Math.abs(value) * sizes[k] <= noise ? 0 : value));
    for (const i of basis) if (i >= rows && i < rows + cols) beta[i - rows] = 0;
    for (const k of this.#links) if (Math.abs(beta[k] - beta[k - 1]) * sizes[k] <= 100 * noise) beta[k] = beta[k - 1];
    return { dual: dual.slice(0, rows), multiplier: dual[height] ?? 0 };
  }

  close(): void {
    this.#session.close();
  }
}
