import { Cholesky, column, crossProduct, fromColumns, gram, multiply, multiplyTransposed } from '@tauline/numeric';
import { regularWaldStatistic } from '@tauline/inference/internal';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { quantileProcess } from '@tauline/solvers';

/** −∫g·da for each row's rank score a, scaled to unit variance. The scores are linear between breakpoints. */
export function integratedScores(
  problem: { x: Matrix; y: Float64Array; weights?: Float64Array },
  kind: 'rank-wilcoxon' | 'rank-normal',
): Float64Array {
  const primitive =
    kind === 'rank-wilcoxon'
      ? (t: number): number => Math.sqrt(3) * t * (t - 1)
      : (t: number): number => (t > 0 && t < 1 ? -normalDensity(normalQuantile(t)) : 0);
  const total = new Float64Array(problem.y.length);
  let last: { tau: number; scores: Float64Array } = { tau: 0, scores: total.map(() => 1) };
  const onRankScores = (tau: number, scores: Float64Array): void => {
    if (tau <= last.tau) return;
    const meanScore = (primitive(tau) - primitive(last.tau)) / (tau - last.tau);
    for (let i = 0; i < total.length; i++) total[i] -= meanScore * (scores[i] - last.scores[i]);
    last = { tau, scores };
  };
  quantileProcess(problem, { onRankScores });
  onRankScores(1, new Float64Array(total.length));
  return total;
}

/**
 * b'X̃(X̃'X̃)⁻¹X̃'b for scores b of unit variance, where X̃ is what the reduced columns leave of the tested ones
 * (Gutenbrunner, Jurečková, Koenker and Portnoy 1993). Both sets of columns come scaled by any weights.
 */
export function rankStatistic(
  reduced: DenseMatrix,
  tested: DenseMatrix,
  scores: Float64Array,
  densities?: Float64Array,
): number | undefined {
  const factor = new Cholesky(gram(reduced, densities));
  if (factor.rank < reduced.cols) return undefined;
  const weighted = densities
    ? { ...tested, data: tested.data.map((value, at) => value * densities[at % tested.rows]) }
    : tested;
  const overlaps = crossProduct(reduced, weighted);
  const left = fromColumns(
    tested.rows,
    Array.from({ length: tested.cols }, (_, j) =>
      multiply(reduced, factor.solve(column(overlaps, j))).map((value, i) => tested.data[j * tested.rows + i] - value),
    ),
  );
  return regularWaldStatistic(multiplyTransposed(left, scores), gram(left));
}
