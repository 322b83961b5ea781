import type { SolverSettings, SolverStatus } from '@tauline/core';
import type { Geometry } from './geometry';

export type Method = 'auto' | 'simplex' | 'interior-point' | 'finite-smoothing';

/** How an algorithm ended. Whether an optimum is unique is settled afterwards. */
export type Outcome = Extract<SolverStatus, 'optimal' | 'unbounded' | 'iteration-limit'>;

/** What the algorithms share during one solve. */
export class Search {
  iterations = 0;
  /** The factor on all tolerances. It grows when rounding error keeps a search from settling. */
  looseness = 1;
  /** The weight that the tolerance on the duals is a share of. */
  grain: number;
  readonly algorithms: string[] = [];
  readonly history: Record<string, number | string>[] | undefined;

  /** @param unit the mean weight, which is the scale of the duals */
  constructor(
    readonly method: Method,
    readonly settings: SolverSettings,
    readonly geometry: Geometry,
    readonly unit: number,
  ) {
    this.grain = unit;
    this.history = settings.history ? [] : undefined;
  }

  get dualTolerance(): number {
    return 1e-10 * this.grain * this.looseness;
  }

  /** The typical size of the terms in x'b, which sets its rounding error. */
  magnitude(coefficients: Float64Array): number {
    const { scales } = this.geometry;
    let sum = 0;
    for (let j = 0; j < scales.length; j++) sum += scales[j] * Math.abs(coefficients[j]);
    return sum;
  }

  /** A residual up to this size counts as zero. */
  residualTolerance(coefficients: Float64Array): number {
    return 1e-14 * this.looseness * this.magnitude(coefficients);
  }

  /** Counts an iteration. `figures` is called only when the history is kept. */
  record(algorithm: string, figures: () => Record<string, number>): void {
    this.iterations++;
    this.use(algorithm);
    this.history?.push({ iteration: this.iterations, algorithm, ...figures() });
  }

  use(algorithm: string): void {
    if (!this.algorithms.includes(algorithm)) this.algorithms.push(algorithm);
  }
}
