import { createRuntime } from '@tauline/core';
import { gather, Random, range, takeRows, toSparse } from '@tauline/numeric';
import { solvers } from '@tauline/solvers';
import { certificateFaults } from '@tauline/testkit';
import { describe, expect, it } from 'vitest';

const tl = createRuntime().use(solvers);
const vector = (length, value) => Float64Array.from({ length }, (_, i) => value(i));
const matrix = (rows, cols, value) => ({
  rows,
  cols,
  data: vector(rows * cols, (k) => value(k % rows, Math.floor(k / rows))),
});
const expectClose = (actual, expected, units = expected.map(() => 1)) =>
  expected.forEach((value, j) => expect((actual[j] - value) * units[j]).toBeCloseTo(0, 7));

describe.each(['auto', 'simplex', 'interior-point', 'finite-smoothing'])('%s', (solver) => {
  const solve = async (problem) => (await tl.solve(problem, { solver }))[0];

  it('passes through rows of weight 1e12, and is otherwise the fit under that constraint', async () => {
    for (let seed = 1; seed <= 60; seed++) {
      const random = new Random(seed);
      const rows = seed % 20 === 0 ? 6000 : 10 + random.integer(60);
      const cols = 2 + random.integer(4);
      const units = vector(cols, () => 10 ** (6 * (random.integer(3) - 1)));
      const x = matrix(rows, cols, (_, j) => units[j] * (j === 0 ? 1 : random.normal()));
      const y = vector(rows, () => random.studentT(3));
      const tau = 0.1 + 0.8 * random.uniform();
      const pinned = range(1 + random.integer(cols - 1));
      const weights = y.map((_, i) => (i < pinned.length ? 1e12 : 1));
      const solution = await solve({ x: seed % 3 === 0 ? toSparse(x) : x, y, tau, weights });
      const constrained = { x, y, tau, equalities: { a: takeRows(x, pinned), b: gather(y, pinned) } };
      const expected = await solve(constrained);
      expect(certificateFaults(constrained, expected)).toEqual([]);
      expectClose(solution.coefficients, expected.coefficients, units);
      expect(solution.status).toBe('optimal');
      expect(solution.certified).toBeUndefined();
    }
  });

  it.each([1e3, 1e9, 1e12, 1e18])(
    'finds the medians of two groups whose weights differ by %d, or says that it may not',
    async (ratio) => {
      for (let seed = 1; seed <= 20; seed++) {
        const random = new Random(seed);
        const x = matrix(62, 2, (i, j) => (j === 0 ? 1 : i % 2));
        const y = vector(62, () => random.normal());
        const median = (group) => y.filter((_, i) => i % 2 === group).sort()[15];
        const solution = await solve({ x, y, tau: 0.5, weights: y.map((_, i) => (i % 2 ? ratio : 1)) });
        if (ratio <= 1e9) expect(solution.certified).toBeUndefined();
        if (solution.certified !== false) expectClose(solution.coefficients, [median(0), median(1) - median(0)]);
      }
    },
  );

  it('reaches the optimum when only a row without weight tells two columns apart', async () => {
    for (let seed = 1; seed <= 200; seed++) {
      const random = new Random(seed);
      const x = matrix(40, 6, (_, j) => (j === 0 ? 1 : random.integer(4)));
      for (let i = 0; i < 40; i++) x.data[200 + i] = x.data[40 + i] + 1e-7 * random.normal();
      x.data[40] = 1e5;
      const y = vector(40, (i) => x.data[200 + i] + x.data[80 + i] + random.integer(3));
      const weights = y.map((_, i) => (i === 0 ? 0 : random.integer(3)));
      const kept = range(40).filter((i) => weights[i] > 0);
      const alone = { x: takeRows(x, kept), y: gather(y, kept), weights: gather(weights, kept), tau: 0.75 };
      const expected = await solve(alone);
      expect(certificateFaults(alone, expected)).toEqual([]);
      const solution = await solve({ x, y, weights, tau: 0.75 });
      expect(solution.objective).toBeCloseTo(expected.objective, 5);
      expect(certificateFaults({ x, y, weights, tau: 0.75 }, solution)).toEqual([]);
    }
  });
});
