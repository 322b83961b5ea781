import { Cholesky, column, crossProduct, gram, multiply, multiplyTransposed, scaleRows } from '@tauline/numeric';
import { regularWaldStatistic } from '@tauline/inference/internal';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import { difference, mapColumns } from '@tauline/numeric/internal';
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
  const overlaps = crossProduct(reduced, densities ? scaleRows(tested, densities) : tested);
  const left = mapColumns(tested, (values, j) =>
    difference(values, multiply(reduced, factor.solve(column(overlaps, j)))),
  );
  return regularWaldStatistic(multiplyTransposed(left, scores), gram(left));
}
