import { requireSolved, type Constraints, type Runtime } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { checkLoss, residualsOf as linearResiduals, type DenseMatrix } from '@tauline/numeric';

/** The rows of one level's problem. Those after the first `dataRows` are penalties, whose level is always 0.5. */
export interface Sample {
  readonly z: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
  readonly dataRows: number;
}

/** One vector of coefficients for each level. */
export type Planes = Float64Array[];

export function plainSample(z: DenseMatrix, y: Float64Array, weights: Float64Array = y.map(() => 1)): Sample {
  return { z, y, weights, dataRows: y.length };
}

function rowLevels({ y, dataRows }: Sample, tau: number): Float64Array {
  return new Float64Array(y.length).fill(tau).fill(0.5, dataRows);
}

export function residualsOf({ z, y }: Pick<Sample, 'z' | 'y'>, coefficients: Float64Array): Float64Array {
  return linearResiduals({ x: z, y }, coefficients);
}

/** The check loss of the data rows, summed over the levels. */
export function totalLoss(sample: Sample, tau: readonly number[], planes: Planes, weights = sample.weights): number {
  const loss = (k: number): number =>
    checkLoss(residualsOf(sample, planes[k]).subarray(0, sample.dataRows), tau[k], weights);
  return tau.reduce((total, _, k) => total + loss(k), 0);
}

/** Fits each level by itself. */
export function fitSeparately(
  runtime: Runtime,
  sample: Sample,
  tau: readonly number[],
  inequalities?: Constraints,
): Planes {
  const { z, y, weights, dataRows } = sample;
  return withSolver(runtime, { x: z, inequalities }, (session) =>
    tau.map((level) => {
      const levels = dataRows === y.length ? { tau: level } : { rowTau: rowLevels(sample, level) };
      return requireSolved(session.solve({ y, weights, ...levels })).coefficients;
    }),
  );
}
