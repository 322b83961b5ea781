import { Frame } from '@tauline/core';
import { Cholesky, dot, gram, residualsOf, sortOrder, zeros } from '@tauline/numeric';
import { filled, leveragesOf, rootOf, rowLengths, scaleMatrix, solveNormalEquations } from '@tauline/numeric/internal';
import { times } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import type { Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { Submodel } from '../engine/submodel';

const RANK_TOLERANCE = 1e-10;

export interface LeastSquares {
  readonly beta: Float64Array;
  /** For each column of the set, which must ascend. */
  readonly stdErrors: Float64Array;
  /** The variance inflation factor of each column of the set. */
  readonly inflation: Float64Array;
  readonly rSquared: number;
  readonly adjustedRSquared: number;
  diagnostics(rows: Int32Array): Frame;
}

/** Ordinary least squares on some columns, to set beside the quantile fits. Nothing if they are collinear or too many. */
export function compareLeastSquares(scaled: Scaled, set: readonly number[]): LeastSquares | undefined {
  const { y, weights, rows: n, first } = scaled;
  const p = set.length;
  if (p === 0 || p >= n) return undefined;
  const model = Submodel.on(new Stack(scaled, [0.5]), set);
  const { x } = model;
  const factor = new Cholesky(gram(x, weights), RANK_TOLERANCE);
  const estimates = solveNormalEquations(x, y, weights);
  const residuals = residualsOf({ x, y }, estimates);
  const meanSquare = (values: Float64Array): number => dot(weights, times(values, values));
  const left = meanSquare(residuals);
  const total = meanSquare(y) - first * dot(weights, y) ** 2;
  if (factor.rank < p || !(left > 0)) return undefined;
  const inverse = factor.inverse();
  const dispersion = left / (n - p);
  const [{ root }] = model.freeCoefficients(rootOf(scaleMatrix(inverse, dispersion)));
  return {
    beta: model.toPlanes(estimates)[0],
    stdErrors: rowLengths(root ?? zeros(p, 0)),
    inflation: filled(p, (k) => inverse.data[k * p + k] * scaled.size[set[k]] ** 2),
    rSquared: 1 - left / total,
    adjustedRSquared: 1 - ((left / total) * (n - first)) / (n - p),
    // Cook's distance is tᵢ²·hᵢ/(p(1 − hᵢ)), for the standardised residual tᵢ and the leverage hᵢ.
    diagnostics(rows) {
      const leverage = leveragesOf(x, weights) as Float64Array;
      const standardized = residuals.map((r, i) => r * Math.sqrt(weights[i] / (dispersion * (1 - leverage[i]))));
      const normalScore = new Float64Array(n);
      sortOrder(standardized).forEach((i, rank) => (normalScore[i] = normalQuantile((rank + 0.5) / n)));
      const cook = standardized.map((value, i) => (value * value * leverage[i]) / (p * (1 - leverage[i])));
      return Frame.from({
        row: Float64Array.from(rows, (i) => i + 1),
        fitted: residuals.map((r, i) => scaled.sample.y[i] - r),
        residual: residuals,
        standardized,
        normalScore,
        leverage,
        cook,
      });
    },
  };
}
