import { readColumn } from './borrowed';
import { scalarKernels } from './kernels/scalar';
import { isSparse, type Matrix } from './matrix';
import { withWorkspace } from './workspace';

/** Up to this length a plain loop is quicker than a visit to the kernels. */
export const SHORT_VECTOR = 512;
/** This many values pass through the kernel at a time, and stay in the fastest cache. */
const STRETCH = 4096;

/** Sums over the deviations d of some values from a centre. */
export interface Tally {
  /** Σ max(d, 0). */
  readonly over: number;
  /** Σ min(d, 0). */
  readonly under: number;
  /** Σ d². It is finite only if every value is. */
  readonly squares: number;
}

/** All three sums, in one pass. */
export function tally(values: Float64Array, centre = 0): Tally {
  const { length } = values;
  const named = (sums: Float64Array): Tally => ({ over: sums[0], under: sums[1], squares: sums[2] });
  if (length <= SHORT_VECTOR) {
    const sums = new Float64Array(3);
    scalarKernels.tally(length, values, centre, sums);
    return named(sums);
  }
  return withWorkspace(STRETCH + 4, (space, kernels) => {
    const sums = space.zeros(3);
    const copy = space.take(STRETCH);
    const isInReach = space.reaches(values);
    for (let start = 0; start < length; start += STRETCH) {
      const part = values.subarray(start, start + STRETCH);
      if (!isInReach) copy.set(part);
      kernels.tally(part.length, isInReach ? part : copy, centre, sums);
    }
    return named(sums);
  });
}

/** The sums of each column. */
export function tallyColumns(x: Matrix): Tally[] {
  const entries = (j: number): Float64Array =>
    isSparse(x) ? x.values.subarray(x.colStart[j], x.colStart[j + 1]) : readColumn(x, j);
  return Array.from({ length: x.cols }, (_, j) => tally(entries(j)));
}
