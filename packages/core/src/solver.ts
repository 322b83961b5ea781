import type { Matrix } from '@tauline/numeric';

/** Linear constraints on the coefficients: each row of `a` times them is equal to, or at least, its element of `b`. */
export interface Constraints {
  readonly a: Matrix;
  readonly b: Float64Array;
}

/** The part of a problem that stays the same through a session. */
export interface ProblemMatrices {
  readonly x: Matrix;
  /** a·β = b. */
  readonly equalities?: Constraints;
  /** a·β ≥ b. */
  readonly inequalities?: Constraints;
}

/** The part of a problem that may change from one solve to the next. */
export interface ProblemStep {
  readonly y: Float64Array;
  /** The level, strictly between 0 and 1. Give this or `rowTau`. */
  readonly tau?: number;
  /** A level for each row, from 0 to 1. */
  readonly rowTau?: Float64Array;
  /** Not negative. */
  readonly weights?: Float64Array;
  /** The vector c. */
  readonly linear?: Float64Array;
  /** Where to start, such as an earlier solution. By default a session starts from its last one. */
  readonly start?: { readonly coefficients: Float64Array; readonly basis?: Int32Array };
}

/** Minimise Σ wᵢ·ρ_τᵢ(yᵢ − xᵢ'β) − c'β, subject to any constraints, at each level. */
export interface Problem extends ProblemMatrices, Omit<ProblemStep, 'tau'> {
  readonly tau?: number | readonly number[];
}

/** `'not-unique'` is optimal too, but other coefficients reach the same objective. */
export type SolverStatus = 'optimal' | 'not-unique' | 'unbounded' | 'infeasible' | 'iteration-limit';

export interface Solution {
  /** Absent when the rows had their own levels. */
  readonly tau?: number;
  readonly status: SolverStatus;
  /** The last point reached, if the status is not an optimal one. */
  readonly coefficients: Float64Array;
  readonly objective: number;
  /**
   * ψ, one for each row, then each equality, then each inequality. It certifies the optimum: wᵢ(τᵢ − 1) ≤ ψᵢ ≤ wᵢτᵢ
   * for rows, ψ ≥ 0 for inequalities, [X; A]'ψ + c = 0, and the objective is [y; b]'ψ.
   */
  readonly dual: Float64Array;
  /**
   * The rows that the fit passes through, numbered as in `dual`. An entry −1 − j stands for a coefficient j that the
   * rows with weight do not determine.
   */
  readonly basis: Int32Array;
  /** Present, and false, when rounding error keeps `dual` from proving an optimum, as under weights of very different sizes. */
  readonly certified?: false;
  readonly iterations: number;
  /** The algorithms that did the work, in order. */
  readonly algorithms: readonly string[];
  /** One row for each iteration, when the setting `history` is on. */
  readonly history?: readonly Readonly<Record<string, number | string>>[];
}

export interface SolverSettings {
  /** The most iterations of any one algorithm. */
  readonly maxIterations?: number;
  /** The relative duality gap at which the interior point hands over to the simplex. */
  readonly tolerance?: number;
  /** What the interior point compares with `tolerance`. */
  readonly stoppingRule?: 'duality-gap' | 'complementarity';
  /** The share of the way to the boundary that an interior-point step may go. */
  readonly stepFraction?: number;
  /** The factor by which finite smoothing shrinks its threshold, at least. */
  readonly shrinkRatio?: number;
  /** Whether to solve on a band of rows near the fit and verify the rest. On by default for `auto` alone. */
  readonly preprocess?: boolean;
  /**
   * `false` lets a solver stop at an interior point whose duality gap is under 1e-4 of the objective, with an empty
   * `basis`. It suits large sparse problems in which many more rows lie on the fit than determine it.
   */
  readonly crossover?: boolean;
  /** Record each iteration. */
  readonly history?: boolean;
  /** `false` leaves `dual` empty, which saves time and memory over many solves. */
  readonly duals?: boolean;
}

/** Related problems on one matrix. Each solve starts from the one before. */
export interface SolverSession {
  solve(step: ProblemStep): Solution;
  /** Frees the session's memory for reuse. */
  close(): void;
}

export type SolverFeature = 'sparse' | 'weights' | 'rowTau' | 'linear' | 'constraints';

export interface Solver {
  readonly name: string;
  readonly description: string;
  /** The runtime refuses a problem that needs a feature not listed here. */
  readonly supports: readonly SolverFeature[];
  /** Shapes and vectors arrive checked. The solver must refuse an `x` that is not finite, with `checkFiniteMatrix`. */
  open(matrices: ProblemMatrices, settings: SolverSettings): SolverSession;
}
