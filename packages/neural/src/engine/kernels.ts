import { ownKernels } from '@tauline/numeric/internal';
import { KERNELS_BASE64 } from '../generated/binary';
import { scalarKernels } from './scalar';

export const STEP_RULES = ['sgd', 'momentum', 'adagrad', 'adadelta', 'adam', 'adamax', 'nadam'] as const;
export type StepRule = (typeof STEP_RULES)[number];

/** The module's constant tables live below this position. */
export const HEAP_START = 1024;

/** The hot loops of training. Arrays are positions in one heap of floats, and each `n` is a multiple of 8. */
export interface Kernels {
  /**
   * C = AB, or C += AB, for A of m × k and B of k × n, each given with its distances between rows and between columns.
   * C is row-major, m is a multiple of 4, one of B's distances is 1, and `scratch` has room for 8(k + 3) floats.
   */
  // prettier-ignore
  product(m: number, n: number, k: number, a: number, aDown: number, aAcross: number, b: number, bDown: number,
    bAcross: number, c: number, add: boolean, scratch: number): void;
  /**
   * Writes the values and slopes of units at `sums` + `bias`, for rows of n. Both are 0 past `width`, and for a share
   * `rate` of the units that `seed` picks; the others are divided by 1 − `rate`.
   * @param kind a position in ACTIVATIONS
   */
  // prettier-ignore
  activate(kind: number, rows: number, n: number, width: number, sums: number, bias: number, out: number,
    slopes: number, rate: number, seed: number): void;
  /** x *= by, element by element. */
  multiply(n: number, x: number, by: number): void;
  /** Writes or adds `factor` times the sum of some rows of n. */
  sumRows(rows: number, n: number, x: number, factor: number, out: number, add: boolean): void;
  /**
   * One step of an optimiser, whose moments are `first` and `second`. The gains correct their bias.
   * @param rule a position in STEP_RULES
   */
  // prettier-ignore
  update(rule: number, n: number, theta: number, gradient: number, first: number, second: number, rate: number,
    firstGain: number, secondGain: number): void;
}

export interface Heap {
  readonly floats: Float32Array;
  readonly kernels: Kernels;
}

/** A heap of zeros. */
export function createHeap(length: number, simd: boolean): Heap {
  const scalar = (memory: ArrayBuffer): Kernels => scalarKernels(new Float32Array(memory));
  const { buffer, kernels } = ownKernels({ base64: KERNELS_BASE64, scalar }, 4 * length, simd);
  return { floats: new Float32Array(buffer), kernels };
}
