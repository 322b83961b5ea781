// Maximum pseudo-likelihood on ranks, and its covariance (Genest, Ghoudi and Rivest 1995).
import type { RunContext } from '@tauline/core';
import { stackInfluences } from '@tauline/inference/internal';
import { maximise, type Objective, type Parameter } from '@tauline/likelihood';
import { column, gram, invert, product, sortOrder, sum, transpose, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { centred, columnsOf, difference, mapColumns, scaleMatrix, sumOf, times } from '@tauline/numeric/internal';
import { normalDensity } from '@tauline/numeric/special';
import type { Family } from './families';

/** The step of a numerical derivative: by a normal score, and by a parameter in units of its precision in one row. */
const STEP = 1e-3;

export interface Maximum {
  readonly theta: Float64Array;
  readonly logLikelihood: number;
  readonly converged: boolean;
  readonly isOnBound: boolean;
}

function totalsOf(scores: DenseMatrix): Float64Array {
  return Float64Array.from(columnsOf(scores), (values) => sum(values));
}

/** The products of the scores stand in for the second derivatives, which a quasi-Newton search then corrects. */
export async function maximisePseudo(
  family: Family,
  parameters: readonly Parameter[],
  z: DenseMatrix,
  { checkpoint }: RunContext,
): Promise<Maximum> {
  const objective: Objective = {
    parameters,
    evaluate(theta, order) {
      const value = sum(family.logDensities(theta, z));
      if (order === 0 || !Number.isFinite(value)) return { value };
      const scores = family.scores(theta, z);
      return { value, gradient: totalsOf(scores), ...(order === 2 && { hessian: scaleMatrix(gram(scores), -1) }) };
    },
  };
  const settings = { optimizer: 'quasi-newton', polish: false, checkpoint } as const;
  const { theta, value, converged, active } = await maximise(objective, settings);
  return { theta, logLikelihood: value, converged, isOnBound: active.length > 0 };
}

/** For each row, the sum of the values of the rows that rank above it. Its ties count half. */
function sumsAbove(ranked: Float64Array, order: Int32Array, values: Float64Array): Float64Array {
  const sums = new Float64Array(values.length);
  let above = 0;
  for (let end = order.length; end > 0;) {
    let start = end - 1;
    while (start > 0 && ranked[order[start - 1]] === ranked[order[start]]) start--;
    let tied = 0;
    for (let k = start; k < end; k++) tied += values[order[k]];
    for (let k = start; k < end; k++) sums[order[k]] = above + tied / 2;
    above += tied;
    end = start;
  }
  return sums;
}

/** What each row adds to the total score by raising the ranks of the rows above it in one variable. */
function throughRanks(family: Family, theta: Float64Array, z: DenseMatrix, variable: number): DenseMatrix {
  const moved = (step: number): DenseMatrix =>
    mapColumns(z, (values, j) => (j === variable ? values.map((value) => value + step) : values));
  const changes = sumOf(family.scores(theta, moved(STEP)), family.scores(theta, moved(-STEP)), -1);
  const own = column(z, variable);
  const perRank = own.map((value) => 1 / (2 * STEP * normalDensity(value) * (z.rows + 1)));
  const order = sortOrder(own);
  return mapColumns(changes, (values) => sumsAbove(own, order, times(values, perRank)));
}

/** An L whose LL' is the covariance of the estimates. It allows for the ranks standing in for the unknown margins. */
export async function covarianceRoot(
  family: Family,
  theta: Float64Array,
  z: DenseMatrix,
  { checkpoint }: RunContext,
): Promise<DenseMatrix | undefined> {
  const scores = family.scores(theta, z);
  let influences = scores;
  for (let variable = 0; variable < z.cols; variable++) {
    await checkpoint();
    influences = sumOf(influences, throughRanks(family, theta, z, variable));
  }
  const hessian = zeros(theta.length, theta.length);
  for (const [k, own] of columnsOf(scores).entries()) {
    await checkpoint();
    const step = Math.min(
      STEP / Math.sqrt(sum(times(own, own)) / z.rows),
      (STEP / 2) * Math.max(1, Math.abs(theta[k])),
    );
    const [above, below] = [step, -step].map((move) => totalsOf(family.scores(theta.with(k, theta[k] + move), z)));
    column(hessian, k).set(times(difference(above, below), 1 / (2 * step)));
  }
  const inverse = invert(hessian);
  if (!inverse) return undefined;
  return stackInfluences([product(mapColumns(influences, centred), transpose(inverse))]).roots[0] ?? undefined;
}
