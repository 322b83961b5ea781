import { createRuntime } from '@tauline/core';
import { checkLoss, column, multiply } from '@tauline/numeric';
import { quantileProcess, solvers } from '@tauline/solvers';
import { arbitrary } from '@tauline/testkit';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(solvers);

it("has R's breakpoints, slopes and rank scores on Engel's data", () => {
  const { process: expected } = readReference('solvers');
  const design = tl.context().design(readData('engel'), { formula: 'foodexp ~ income' });
  const { tau, coefficients, rankScores } = quantileProcess(design, { rankScores: true });
  expected.tau.slice(0, -1).forEach((level, k) => {
    const own = tau.findLastIndex((value) => value <= level + 1e-9);
    expect(tau[own]).toBeCloseTo(level, 9);
    if (expected.tau[k + 1] - level > 1e-9) expect(column(coefficients, own)[1]).toBeCloseTo(expected.slope[k], 9);
  });
  const scores = column(
    rankScores,
    tau.findIndex((level) => Math.abs(level - expected.tau[99]) < 1e-9),
  );
  // Duplicated rows may share their scores in any way, but X'a is fixed.
  const total = (values) => values.reduce((sum, value, i) => sum + value * design.y[i], 0);
  expect(total(scores) / total(expected.scores)).toBeCloseTo(1, 9);
});

it('is optimal at every level, with ties and weights too', async () => {
  const property = fc.asyncProperty(
    arbitrary.problem({ ties: true, weights: true, sparse: true }),
    arbitrary.tau(),
    async (problem, level) => {
      const { tau, coefficients } = quantileProcess(problem);
      const fitted = multiply(
        problem.x,
        column(
          coefficients,
          tau.findLastIndex((value) => value <= level),
        ),
      );
      const [{ objective }] = await tl.solve({ ...problem, tau: level });
      expect(
        checkLoss(
          problem.y.map((value, i) => value - fitted[i]),
          level,
          problem.weights,
        ),
      ).toBeCloseTo(objective, 8);
    },
  );
  await fc.assert(property, { numRuns: 200, seed: 6 });
});
