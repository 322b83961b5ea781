import { TaulineError, type Runtime } from '@tauline/core';
import { identity, type DenseMatrix } from '@tauline/numeric';
import type { Atoms } from '../atoms';
import type { Kernel } from '../kernels';

/** Training rows in standardised units. */
export interface Sample {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

/** Row by row, Σ factor·atom of each curve is at least the target, equals it, or is observed as it with noise. */
export interface Restriction {
  readonly label: string;
  readonly kind: 'at-least' | 'equal' | 'observed';
  readonly parts: readonly { readonly factor: Float64Array; readonly atoms: Atoms }[];
  readonly target: Float64Array;
}

export const SOLVERS = ['auto', 'smo', 'interior-point', 'primal-dual', 'augmented-lagrangian'] as const;
export const PENALTIES = ['rkhs', 'lasso', 'l1-l0', 'student-t', 'multi-task'] as const;

/** All that defines a fit but its rows and tuning constants. */
export interface Plan {
  readonly kernel: Kernel;
  readonly parametric: readonly number[];
  readonly restrictions: readonly Restriction[];
  /** The points at which the curves must be in order. */
  readonly ordered?: DenseMatrix;
  /** Keeps that order one level at a time, outwards from the one at the position `start`, and at least `gap` apart. */
  readonly stepwise?: { readonly start: number; readonly gap: number };
  /** γ of the kernel between levels, or that matrix itself. Absent if the levels have no such kernel. */
  readonly coupling?: number | DenseMatrix;
  readonly penalty: (typeof PENALTIES)[number];
  readonly penaltyScale?: number;
  readonly solver: (typeof SOLVERS)[number];
  readonly rank?: number;
  readonly cacheSize: number;
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly seed: number;
}

/** What an engine may use of the runtime. */
export interface Services {
  readonly runtime: Runtime;
  readonly checkpoint?: () => Promise<void>;
}

/** The rows, a dictionary Φ evaluated on them, and the settings. */
export interface Dictionary extends Sample, Services {
  readonly basis: DenseMatrix;
  readonly plan: Plan;
}

/** One fitted curve. Curves that were fitted together share the figures from `objective` on. */
export interface Curve {
  readonly coefficients: Float64Array;
  readonly free: Float64Array;
  readonly fitted: Float64Array;
  /** α, for each training row. */
  readonly dual: Float64Array;
  readonly objective: number;
  readonly gap: number;
  readonly iterations: number;
  readonly converged: boolean;
}

/** Fits on one sample with one kernel. Each may start from the last. */
export interface Engine {
  readonly solver: string;
  readonly centres: Atoms;
  /** The share of the kernel matrix's trace that a low-rank factor leaves out. */
  readonly omitted: number;
  fit(tau: readonly number[], cost: number): Promise<Curve[]>;
  close(): void;
}

/** Whether the levels make one problem. */
export function isJoint({ ordered, coupling, penalty }: Plan): boolean {
  return ordered !== undefined || coupling !== undefined || penalty === 'multi-task';
}

/** B, the kernel between levels. */
export function couplingMatrix({ coupling = Infinity }: Plan, tau: readonly number[]): DenseMatrix {
  if (typeof coupling !== 'number') return coupling;
  const p = tau.length;
  if (coupling === Infinity) return identity(p);
  const entries = tau.flatMap((one) => tau.map((other) => Math.exp(-coupling * (one - other) ** 2)));
  return { rows: p, cols: p, data: Float64Array.from(entries) };
}

/** Refuses work that would hold more than 2 GB. */
export function requireRoom(doubles: number, what: string, rank: number | undefined): void {
  if (doubles <= 2 ** 28) return;
  const cure = rank ? 'Lower "rank".' : 'Set "rank", such as 200, for a low-rank approximation.';
  throw new TaulineError('too-large', `${what} needs ${(doubles / 2 ** 27).toFixed(1)} GB; the limit is 2 GB. ${cure}`);
}
