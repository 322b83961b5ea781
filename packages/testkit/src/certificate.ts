import type { Problem, Solution } from '@tauline/core';
import { toSparse } from '@tauline/numeric';

/**
 * The ways in which a solution fails to prove itself optimal; none if it does. By weak duality, feasible coefficients
 * and feasible duals with equal objectives are both optimal. It uses plain loops, and none of the solvers' kernels.
 */
export function certificateFaults(problem: Problem, solution: Solution, tolerance = 1e-9): string[] {
  const { x, y, weights, rowTau, linear, equalities, inequalities } = problem;
  const { coefficients, dual, status } = solution;
  if (status !== 'optimal' && status !== 'not-unique') return [`the status is "${status}"`];
  const blocks = [{ a: x, b: y }, equalities, inequalities];
  if (dual.length !== blocks.reduce((sum, block) => sum + (block?.b.length ?? 0), 0))
    return ['there is not one dual for each row and constraint'];
  const faults = new Set<string>();
  const tau = typeof problem.tau === 'number' ? problem.tau : (solution.tau ?? NaN);
  const balance = Float64Array.from(coefficients, (_, j) => linear?.[j] ?? 0);
  const balanceSize = balance.map(Math.abs);
  const columnSize = new Float64Array(x.cols);
  let primal = -balance.reduce((sum, value, j) => sum + value * coefficients[j], 0);
  let dualObjective = 0;
  let size = Math.abs(primal);
  let rounding = 0;
  let first = 0;

  blocks.forEach((block, kind) => {
    if (!block) return;
    const { colStart, rowIndex, values } = toSparse(block.a);
    const residuals = block.b.slice();
    const magnitudes = block.b.map(Math.abs);
    for (let j = 0; j < x.cols; j++) {
      for (let k = colStart[j]; k < colStart[j + 1]; k++) {
        const i = rowIndex[k];
        if (kind === 0) columnSize[j] = Math.max(columnSize[j], Math.abs(values[k]));
        residuals[i] -= values[k] * coefficients[j];
        magnitudes[i] += Math.abs(values[k] * coefficients[j]);
        balance[j] += values[k] * dual[first + i];
        balanceSize[j] += Math.abs(values[k]) * (kind === 0 ? (weights?.[i] ?? 1) : 1 + Math.abs(dual[first + i]));
      }
    }
    const reach = coefficients.reduce((sum, value, j) => sum + Math.abs(value) * columnSize[j], 1e-300);
    residuals.forEach((r, i) => {
      const psi = dual[first + i];
      const weight = weights?.[i] ?? 1;
      const level = rowTau?.[i] ?? tau;
      dualObjective += psi * block.b[i];
      rounding += 1e-13 * (Math.abs(psi) + (kind === 0 ? weight : 0)) * (magnitudes[i] + (kind === 0 ? 0 : reach));
      if (kind === 0) {
        const loss = weight * r * (r < 0 ? level - 1 : level);
        primal += loss;
        size += loss;
        if (!(psi <= weight * (level + tolerance) && psi >= weight * (level - 1 - tolerance)))
          faults.add('a dual is out of its bounds');
      } else {
        if (!((kind === 1 ? Math.abs(r) : r) <= tolerance * (magnitudes[i] + reach)))
          faults.add('a constraint is broken');
        if (kind === 2 && !(psi >= 0)) faults.add('the dual of an inequality is negative');
      }
    });
    first += block.b.length;
  });
  if (!balance.every((value, j) => Math.abs(value) <= tolerance * balanceSize[j])) faults.add("X'dual + c is not zero");
  const allowed = tolerance * size + rounding;
  if (!(Math.abs(primal - dualObjective) <= allowed)) faults.add(`the duality gap is ${primal - dualObjective}`);
  if (!(Math.abs(primal - solution.objective) <= allowed))
    faults.add(`the objective is ${primal}, not ${solution.objective}`);
  return [...faults];
}
