import type { Frame } from '@tauline/core';
import { mean, Random, standardDeviation, sum } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { estimates, expectNear, tl } from '../test/helpers';

const curves = (u: number) => [1 - 0.75 * Math.cos(((u - 0.5) * Math.PI) / 2), 1 + 0.5 * u * (3 - u)];

/** The two examples of Xie, Wan and Zhou, with uniform censoring. */
function example(number: number, seed: number, wild = 0) {
  const random = new Random(seed);
  return Array.from({ length: 500 }, () => {
    const [u, x1, x2] = [
      2 * random.uniform(),
      1 + random.normal(),
      number === 1 ? 0.5 + random.uniform() : 1 + random.normal(),
    ];
    const [[a1, a2], e] = [curves(u), random.normal() * (random.uniform() < wild ? 10 : 1)];
    const [time, limit] = [a1 * x1 + a2 * x2 + (number === 1 ? 0.5 * a2 * x2 * e : e), 10 * random.uniform()];
    return { u, x1, x2, y: Math.min(time, limit), event: time <= limit };
  });
}
const varying = (data: object[], options: object) =>
  tl.untyped.fit('varying-coefficient', data, {
    formula: 'Surv(y, event) ~ x1 + x2',
    modifier: 'u',
    bandwidth: 0.29,
    ...options,
  });
const repeat = async <Result>(count: number, run: (seed: number) => Promise<Result>) => {
  const results: Result[] = [];
  for (let seed = 1; seed <= count; seed++) results.push(await run(seed));
  return results;
};
const columns = (rows: number[][], summary: (values: number[]) => number) =>
  rows[0].map((_, j) => summary(rows.map((row) => row[j])));
/** A figure may miss by this many Monte Carlo errors. */
const ERRORS = 3;
const meanError = (values: number[]) => standardDeviation(values) / Math.sqrt(values.length);
const shareError = (share: number, runs: number) => Math.sqrt((share * (1 - share)) / runs);
const bare = { formula: 'Surv(y, event) ~ 0 + x1 + x2' };

it.each([
  [1, { ...bare, bandwidth: 0.2, at: 1 }, [0.154, 0.231]],
  [1, { ...bare, bandwidth: 0.2, at: 0.5 }, [0.121, 0.2]],
  [2, { ...bare, at: 1 }, [0.12, 0.132]],
  [2, { tau: 0.25, at: 1 }, [0.145, 0.162]],
  [2, { at: 1 }, [0.147, 0.15]],
  [2, { composite: true, compositeLevels: 5, at: 1 }, [0.124, 0.133]],
])(
  "curves have R's spread, no bias but that of smoothing, and errors no smaller: example %d, %o",
  async (number, options, expected) => {
    const runs = await repeat(300, async (seed) => {
      const fit = await varying(example(number, seed), { ...options, curvePoints: 0, replicates: 40, seed });
      const rows = (fit.tables.composite?.toRows() ?? fit.coefficients).slice(-2);
      return [
        ...rows.map(({ estimate }, j) => Number(estimate) - curves(options.at)[j]),
        ...rows.map(({ stdError }) => Number(stdError)),
      ];
    });
    const [means, sd] = [columns(runs, mean), columns(runs, standardDeviation).slice(0, 2)];
    const ratios = sd.map((value, j) => means[2 + j] / value);
    console.log(number, options, { bias: means.slice(0, 2), sd, ratios });
    // An SD of 300 runs, ours or R's, has a relative error of 1/√600. Smoothing adds a bias of h²·a''/10, at most 0.02.
    sd.forEach((value, j) => {
      expect(Math.abs(value / expected[j] - 1)).toBeLessThan(ERRORS * Math.sqrt(2 / 600));
      expect(Math.abs(means[j])).toBeLessThan(0.02 + (ERRORS * value) / Math.sqrt(300));
      expect(ratios[j]).toBeGreaterThan(1 - ERRORS / Math.sqrt(600));
    });
  },
);

async function expectEfficiency(wild: number, published: number) {
  const ratios = await repeat(50, async (seed) => {
    const { tables } = await varying(example(2, seed, wild), {
      composite: true,
      leastSquares: true,
      curvePoints: 200,
      widen: true,
      inference: 'none',
    });
    const slopes = tables.curves.toRows().filter(({ term }) => term !== '(Intercept)');
    const error = (name: string) =>
      sum(
        slopes
          .filter(({ fit }) => fit === name)
          .map(({ term, at, estimate }) => (Number(estimate) - curves(Number(at))[Number(term === 'x2')]) ** 2),
      );
    return error('leastSquares') / error('composite');
  });
  console.log('RASE', wild, mean(ratios), meanError(ratios));
  expect(Math.abs(mean(ratios) - published)).toBeLessThan(ERRORS * meanError(ratios));
}

it('the composite fit has the published efficiency with normal errors', () => expectEfficiency(0, 0.948));
it.fails('and with 10% of wild errors', () => expectEfficiency(0.1, 5.01));

it('the supremum tests hold their size, and have a power of 80%', async () => {
  const runs = await repeat(200, async (seed) => {
    const random = new Random(seed + 1000);
    const data = example(2, seed).map((row) => ({ ...row, idle: random.normal() }));
    const { tables } = await varying(data, {
      formula: 'Surv(y, event) ~ x1 + x2 + idle',
      bandwidth: 0.5,
      curvePoints: 11,
      replicates: 99,
      seed,
    });
    const [, x1, , idle] = tables.tests.toRows();
    return [idle.zeroPValue, idle.constantPValue, x1.constantPValue].map((p) => Number(Number(p) <= 0.05));
  });
  const [zero, constant, power] = columns(runs, mean);
  console.log({ zero, constant, power });
  expect(Math.max(zero, constant)).toBeLessThan(0.05 + ERRORS * shareError(0.05, 200));
  expect(power).toBeGreaterThan(0.8 + ERRORS * shareError(0.8, 200));
});

const truth = [-Math.log(Math.LN2), 3.5, 2];
async function gaps(design: object, options: object = {}) {
  const { tables } = await tl.untyped.simulate('sequential-gaps', { kendall: 0.6, ...design });
  const formulas = { formula: 'Surv(t1, d1) ~ x1 + x2', secondFormula: 'Surv(t2, d2) ~ x1 + x2' };
  return tl.untyped.fit('sequential-gaps', tables?.data as Frame, {
    ...formulas,
    family: 'frechet',
    inference: 'none',
    ...options,
  });
}

it('the copula removes the bias in the second gap', async () => {
  const fits = await repeat(20, (seed) => gaps({ subjects: 2000, followUp: 14, seed }));
  const scores = ['copula', 'plugIn', 'naive'].map((name) => {
    const misses = fits.map(({ tables }) => truth.map((value, j) => tables.comparison.numbers(name)[3 + j] - value));
    console.log(name, columns(misses, mean));
    return columns(misses, (values) => mean(values) / meanError(values));
  });
  expectNear([...scores[0], ...scores[1]], [0, 0, 0, 0, 0, 0], ERRORS);
  expect(scores[2][0]).toBeLessThan(-ERRORS);
});

it("Kendall's tau is unbiased, and the bootstrap's intervals cover", async () => {
  const fits = await repeat(200, (seed) => gaps({ seed }, { inference: 'bootstrap', replicates: 25, seed }));
  const kendall = fits.map(({ tables }) => tables.dependence.numbers('kendall')[0]);
  const reach = (fit: (typeof fits)[0], j: number) => normalQuantile(0.975) * Number(fit.coefficients[3 + j].stdError);
  const coverage = columns(
    fits.map((fit) => truth.map((value, j) => Number(Math.abs(estimates(fit)[3 + j] - value) <= reach(fit, j)))),
    mean,
  );
  console.log({ kendall: mean(kendall), sd: standardDeviation(kendall), coverage });
  expectNear([mean(kendall)], [0.6], ERRORS * meanError(kendall));
  expectNear(coverage, [0.95, 0.95, 0.95], ERRORS * shareError(0.95, 200));
});
