import { checkLoss, fromColumns, multiply, multiplyTransposed } from '@tauline/numeric';
import { SMOOTHING_KERNELS, smoothedCurvature, smoothedLoss, SmoothedSolver } from '@tauline/solvers/smoothed';
import { expect, it } from 'vitest';
import { regressionData } from '../../../tools/bench/workload';
import { readData } from '../../../tools/test/data';

it.each(SMOOTHING_KERNELS)('has derivatives that match finite differences with the %s kernel', (kernel) => {
  const smoothing = { tau: 0.3, bandwidth: 2, kernel };
  const loss = (r) => smoothedLoss(smoothing, Float64Array.of(r));
  for (const r of [-90, -3, -1.1, 0.2, 1.7, 5]) {
    const score = new Float64Array(1);
    expect(smoothedLoss(smoothing, Float64Array.of(r), undefined, score)).toBeGreaterThanOrEqual(
      checkLoss([r], 0.3) - 1e-12,
    );
    expect(score[0]).toBeCloseTo((loss(r + 1e-4) - loss(r - 1e-4)) / 2e-4, 7);
    const second = (loss(r + 1e-3) - 2 * loss(r) + loss(r - 1e-3)) / 1e-6;
    expect(smoothedCurvature(smoothing, Float64Array.of(r))[0]).toBeCloseTo(second, 6);
  }
});

it("gives conquer's fit of the Engel data", () => {
  const data = readData('engel');
  const solver = new SmoothedSolver(fromColumns(235, [new Float64Array(235).fill(1), data.numbers('income')]));
  const { coefficients } = solver.solve({ y: data.numbers('foodexp'), tau: 0.8, bandwidth: 30, kernel: 'gaussian' });
  solver.close();
  expect(coefficients[0]).toBeCloseTo(74.26064, 4);
  expect(coefficients[1]).toBeCloseTo(0.6482832, 6);
});

it.each([
  [200, 3, 1e-4, 'uniform'],
  [300, 25, 0.05, 'triangular'],
  [11000, 20, 0.3, 'gaussian'],
] as const)('zeroes the gradient with %d rows, %d columns and bandwidth %d', (rows, cols, bandwidth, kernel) => {
  const { x, y } = regressionData(rows, cols);
  const solver = new SmoothedSolver(x);
  const problem = { y, tau: 0.9, bandwidth, kernel };
  const { coefficients, converged } = solver.solve(problem);
  solver.close();
  const scores = multiply(x, coefficients).map((value, i) => y[i] - value);
  smoothedLoss(problem, scores, undefined, scores);
  expect(converged).toBe(true);
  expect(Math.max(...multiplyTransposed(x, scores).map(Math.abs)) / rows).toBeLessThan(1e-8);
});
