import { checkLoss, dot, extent, mean, sortOrder, sum, type DenseMatrix } from '@tauline/numeric';
import type { RowCache } from './row-cache';

/** When an iterative solver of the dual stops. */
export interface Stopping {
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

/** How it ended. */
export interface Outcome {
  readonly iterations: number;
  readonly converged: boolean;
}

/** The constant of least check loss, and the middle of the interval if several tie. */
export function bestIntercept(residuals: Float64Array, tau: number, weights: Float64Array): number {
  const order = sortOrder(residuals);
  const total = sum(weights);
  let k = 0;
  let reached = weights[order[0]];
  while (k + 1 < order.length && reached < (tau - 1e-12) * total) reached += weights[order[++k]];
  const tied = k + 1 < order.length && reached <= (tau + 1e-12) * total;
  return (residuals[order[k]] + residuals[order[tied ? k + 1 : k]]) / 2;
}

/**
 * The dual of kernel quantile regression at p levels (Sangnier, Fercoq and d'Alché-Buc 2016), divided by the cost C:
 *
 *     minimise (C/2)·tr(A'KAB) − Σ yᵢ·Aᵢₗ   subject to   wᵢ(τₗ − 1) ≤ Aᵢₗ ≤ wᵢτₗ,  Σᵢ Aᵢₗ = 0.
 *
 * It holds the current point, so each solve starts from the last. It takes p vectors from the cache's workspace.
 */
export class BoxDual {
  /** The columns of A. */
  readonly a: Float64Array[];
  /** The columns of C·KAB: the fitted values less the intercepts. */
  readonly fitted: Float64Array[];
  readonly lower: Float64Array[];
  readonly upper: Float64Array[];
  /** The mean absolute deviation of y, to which tolerances are relative. */
  readonly spread: number;
  tau: readonly number[] = [];
  cost = 1;

  constructor(
    readonly cache: RowCache,
    readonly y: Float64Array,
    readonly weights: Float64Array,
    readonly coupling: DenseMatrix,
  ) {
    const columns = (make: () => Float64Array): Float64Array[] => Array.from({ length: coupling.cols }, make);
    [this.a, this.lower, this.upper] = [0, 1, 2].map(() => columns(() => new Float64Array(y.length)));
    this.fitted = columns(() => cache.space.zeros(y.length));
    const centre = mean(y);
    this.spread = mean(y.map((value) => Math.abs(value - centre))) || 1;
  }

  /** Moves to another problem. At the same levels A stays feasible and is kept. */
  pose(tau: readonly number[], cost: number): void {
    const ratio = cost / this.cost;
    tau.forEach((level, l) => {
      for (let i = 0; i < this.y.length; i++) {
        this.fitted[l][i] *= ratio;
        this.lower[l][i] = this.weights[i] * (level - 1);
        this.upper[l][i] = this.weights[i] * level;
      }
    });
    if (tau.some((level, l) => level !== this.tau[l])) for (const each of [...this.a, ...this.fitted]) each.fill(0);
    this.tau = tau;
    this.cost = cost;
  }

  /** Overwrites B, and keeps A. */
  couple(entries: Float64Array): void {
    const held = this.a.map((a) => a.slice());
    for (const each of [...this.a, ...this.fitted]) each.fill(0);
    this.coupling.data.set(entries);
    held.forEach((a, l) => a.forEach((value, i) => this.move(i, l, value)));
  }

  /** The error that rounding leaves in a fitted value. */
  get noise(): number {
    return 1e-15 * this.cost * extent(this.cache.diagonal)[1] * extent(this.coupling.data)[1] * sum(this.weights);
  }

  /** Sets one entry of A, and keeps the fitted values in step. */
  move(i: number, l: number, value: number): void {
    const change = this.cost * (value - this.a[l][i]);
    if (change === 0) return;
    this.a[l][i] = value;
    const row = this.cache.row(i);
    const { cols, data } = this.coupling;
    for (let m = 0; m < cols; m++) {
      const factor = change * data[l * cols + m];
      if (factor !== 0) this.cache.space.kernels.axpy(row.length, factor, row, this.fitted[m]);
    }
  }

  /** The best intercepts, the primal objective there, and its excess over the dual value. A must be feasible. */
  certify(): { intercepts: number[]; objective: number; gap: number } {
    let norm = 0;
    let loss = 0;
    let gain = 0;
    const intercepts = this.tau.map((level, l) => {
      const residuals = this.y.map((value, i) => value - this.fitted[l][i]);
      const intercept = bestIntercept(residuals, level, this.weights);
      const centred = residuals.map((value) => value - intercept);
      norm += dot(this.a[l], this.fitted[l]);
      loss += checkLoss(centred, level, this.weights);
      gain += dot(this.a[l], centred);
      return intercept;
    });
    return { intercepts, objective: this.cost * (norm / 2 + loss), gap: this.cost * Math.max(0, loss - gain) };
  }
}
