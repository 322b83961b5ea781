import { createRuntime } from '@tauline/core';
import { Random, range, SparseBuilder, toSparse, zeros } from '@tauline/numeric';
import { solvers } from '@tauline/solvers';
import { arbitrary, certificateFaults } from '@tauline/testkit';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const tl = createRuntime().use(solvers);

function tall(rows, cols, entry, response) {
  const random = new Random(4);
  const data = new Float64Array(rows * cols).map((_, k) =>
    k < rows ? 1 : entry(random, k % rows, Math.floor(k / rows)),
  );
  return { x: { rows, cols, data }, y: new Float64Array(rows).map((_, i) => response(random, data[rows + i], i)) };
}

async function certified(problem, options?) {
  const solutions = await tl.solve(problem, options);
  for (const solution of solutions) expect(certificateFaults(problem, solution)).toEqual([]);
  return solutions;
}

const normal = (random) => random.normal();
const noisy = (random, x) => x + random.studentT(3);

describe('bands', () => {
  const kinds = {
    'sorted rows': [(_, i) => i, (random, x) => x + random.normal()],
    'a response of 0, 1 and 2 on indicators': [(random) => random.integer(2), (random) => random.integer(3)],
    'a response that is mostly zero': [normal, (random) => (random.uniform() < 0.8 ? 0 : random.exponential())],
    'a constant response': [normal, () => 7],
    'a perfect fit': [normal, (_, x) => 0.1 + 0.3 * x],
    'a level with one row': [
      (random, i, j) => (j === 3 ? Number(i === 777) : random.normal()),
      (random, x, i) => x + random.normal() + (i === 777 ? 500 : 0),
    ],
    'Cauchy covariates and errors': [(random) => random.studentT(1), (random, x) => x + random.studentT(1)],
    'strong heteroscedasticity': [normal, (random, x) => Math.exp(2 * x) * random.normal()],
    'time stamps': [(random) => 1.7e9 + 1e5 * random.uniform(), (random, x) => x / 1e5 + random.normal()],
  };
  it.each(Object.keys(kinds))('give a certified optimum in few pivots on %s', async (kind) => {
    const solutions = await certified({ ...tall(40_000, 4, ...kinds[kind]), tau: [0.001, 0.3, 0.5, 0.51, 0.95] });
    for (const { iterations } of solutions) expect(iterations).toBeLessThan(500);
  });

  it('serve every kind of problem', async () => {
    const traits = {
      ties: true,
      weights: true,
      rowTau: true,
      linear: true,
      constraints: true,
      sparse: true,
      maxRows: 20_000,
      maxCols: 8,
    };
    await fc.assert(
      fc.asyncProperty(arbitrary.problem(traits), async (problem) => void (await certified(problem))),
      { numRuns: 60, seed: 5 },
    );
  });

  it.each(['simplex', 'interior-point', 'finite-smoothing'])('work with the solver %s', async (solver) => {
    const [{ algorithms }] = await certified(
      { ...tall(30_000, 5, normal, noisy), tau: 0.8 },
      { solver, preprocess: true },
    );
    expect(algorithms).toEqual(expect.arrayContaining(['band', solver]));
  });

  it('name a NaN in a row that no sample holds', async () => {
    const problem = tall(50_000, 3, (random, i, j) => (i === 31_111 && j === 2 ? NaN : random.normal()), noisy);
    await expect(tl.solve({ ...problem, tau: 0.5 })).rejects.toThrow(/row index 31111, column index 2/);
  });
});

describe('wide and sparse problems', () => {
  it('solves a dense one with 300 columns', () => certified({ ...tall(900, 300, normal, noisy), tau: [0.3, 0.35] }));

  it('solves one with more columns than rows exactly', async () => {
    const [{ objective, status }] = await certified({ ...tall(10, 25, normal, noisy), tau: 0.3 });
    expect([objective < 1e-10, status]).toEqual([true, 'not-unique']);
  });

  it.each([false, true])('solves a factor of 500 levels (ties: %s)', async (ties) => {
    const { x, y } = tall(10_000, 3, normal, ties ? (random) => random.integer(3) : noisy);
    const builder = new SparseBuilder(x.rows);
    for (let j = 0; j < 502; j++) {
      if (j < 3) builder.pushColumn(toSparse(x), j);
      else for (let i = j - 2; i < x.rows; i += 500) builder.push(i, 1);
      builder.endColumn();
    }
    const [{ algorithms }] = await certified({ x: builder.finish(), y, tau: [0.5, 0.77] });
    expect(algorithms).toEqual(['interior-point', 'simplex']);
  });

  it.each(['plain', 'tied', 'weighted'])('certifies a tall %s one with a factor and a rare level', async (kind) => {
    const { x, y } = tall(30_000, 2, normal, kind === 'tied' ? (random) => random.integer(4) : noisy);
    const builder = new SparseBuilder(x.rows);
    for (let j = 0; j < 61; j++) {
      if (j < 2) builder.pushColumn(toSparse(x), j);
      else if (j === 60) builder.push(777, 1);
      else for (let i = j - 1; i < x.rows; i += 60) builder.push(i, 1);
      builder.endColumn();
    }
    const weights = kind === 'weighted' ? y.map((_, i) => 1 + (i % 7)) : undefined;
    const solutions = await certified({ x: builder.finish(), y, weights, tau: [0.01, 0.5] });
    expect(solutions).toHaveLength(2);
  });
});

describe('settings', () => {
  const problem = { ...tall(400, 8, normal, noisy), tau: 0.4 };
  it.each(['simplex', 'interior-point', 'finite-smoothing'])(
    '%s reports its iteration limit and its history',
    async (solver) => {
      expect((await tl.solve(problem, { solver, maxIterations: 2 }))[0].status).toBe('iteration-limit');
      const [{ history, iterations, objective }] = await tl.solve(problem, { solver, history: true });
      expect(history).toHaveLength(iterations);
      expect(history.at(-1).objective / objective).toBeCloseTo(1, 3);
    },
  );

  it.each([
    ['interior-point', { tolerance: 0.01 }],
    ['interior-point', { stepFraction: 0.5 }],
    ['finite-smoothing', { shrinkRatio: 0.95 }],
  ])('%s with %o takes another path to the optimum', async (solver, settings) => {
    const paths = await Promise.all(
      [{}, settings].map((more) => certified(problem, { solver, history: true, ...more })),
    );
    expect(paths[0][0].history).not.toEqual(paths[1][0].history);
  });
});

it('recovers from a starting basis whose inverse overflows', async () => {
  const cols = 300;
  const dense = zeros(2 * cols, cols);
  for (let j = 0; j < cols; j++) {
    dense.data[j * dense.rows + j] = 0.01;
    if (j > 0) dense.data[j * dense.rows + j - 1] = 1;
    dense.data[j * dense.rows + cols + j] = 1;
  }
  const random = new Random(1);
  const problem = { x: toSparse(dense), y: Float64Array.from({ length: 2 * cols }, () => random.normal()), tau: 0.4 };
  const start = { coefficients: new Float64Array(cols), basis: Int32Array.from(range(cols).reverse()) };
  const [solution] = await tl.solve({ ...problem, start }, { solver: 'simplex' });
  expect(solution.status).toBe('optimal');
  expect(certificateFaults(problem, solution)).toEqual([]);
});
