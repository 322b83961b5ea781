import { PanelMatrix, type DenseMatrix } from '@tauline/numeric';
import { penaltyValue, shrink, type ConvexPenalty } from './convex-penalty';
import { using } from './programme';

/**
 * Minimises loss(y − Xβ) + penalty(β) by proximal steps of Barzilai-Borwein length, with the non-monotone safeguard
 * of Wright, Nowak and Figueiredo (2009). `beta` is the start and gets the result.
 * @param loss returns the loss of some residuals and overwrites them with its slopes
 * @returns the slopes at the result, and whether the optimality conditions came within `tolerance`
 */
export function proximalGradient(
  {
    x,
    y,
    loss,
  }: { readonly x: DenseMatrix; readonly y: Float64Array; readonly loss: (residuals: Float64Array) => number },
  penalty: ConvexPenalty,
  beta: Float64Array,
  { tolerance, maxIterations = 20_000 }: { readonly tolerance: number; readonly maxIterations?: number },
): { dual: Float64Array; converged: boolean } {
  const { rows, cols } = x;
  return using(new PanelMatrix(x, { spare: rows + 3 * cols + 8 }), (panels) => {
    const dual = panels.space.take(rows);
    const trial = panels.space.copy(beta);
    const scores = panels.space.take(cols);
    const next = panels.space.take(cols);
    const evaluate = (): number => {
      panels.multiply(trial, dual);
      for (let i = 0; i < rows; i++) dual[i] = y[i] - dual[i];
      return loss(dual) + penaltyValue(penalty, trial);
    };
    const recent = new Float64Array(10).fill(evaluate());
    panels.multiplyTransposed(dual, scores);
    let step = recent[0] || 1;
    let converged = false;
    for (let iteration = 0; iteration < maxIterations && !converged; iteration++) {
      const ceiling = Math.max(...recent);
      let moved = 0;
      for (let halvings = 0; halvings < 200; halvings++, step /= 2) {
        for (let j = 0; j < cols; j++) trial[j] = beta[j] + step * scores[j];
        shrink(penalty, trial, step, trial);
        moved = 0;
        for (let j = 0; j < cols; j++) moved += (trial[j] - beta[j]) ** 2;
        const value = (recent[iteration % 10] = evaluate());
        if (value <= ceiling + 1e-14 * Math.abs(ceiling) - (1e-4 * moved) / step) break;
      }
      panels.multiplyTransposed(dual, next);
      let curvature = 0;
      let change = 0;
      let worst = 0;
      for (let j = 0; j < cols; j++) {
        const move = trial[j] - beta[j];
        const turn = scores[j] - next[j];
        curvature += move * turn;
        if (move !== 0) change += turn * turn;
        worst = Math.max(worst, Math.abs(move / step - turn));
      }
      beta.set(trial);
      scores.set(next);
      converged = worst <= tolerance;
      step = curvature > 0 ? Math.min(1e3 * step, iteration % 2 ? moved / curvature : curvature / change) : 4 * step;
    }
    return { dual: dual.slice(), converged };
  });
}
