import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { expectNear, pluck, tl } from '../test/helpers';

it("has the precision of SAS's simulated two-limit Tobit, at a 25th of its five million rows", async () => {
  const [random, truth] = [new Random(1), [2, 3, 4, 2, 4, -3, -5, -3, 400]];
  const [noise, ...x] = Array.from({ length: 8 }, () => random.normals(new Float64Array(200_000)));
  const y = noise.map((value, i) => x.reduce((total, own, j) => total + truth[j + 1] * own[i], 2 + 400 * value));
  const data = { y, ...Object.fromEntries(x.map((values, j) => [`x${j + 1}`, values])) };
  const { coefficients, statistics } = await tl.fit('limited', data, {
    formula: 'y ~ .',
    leftCensoring: 0,
    rightCensoring: 400,
  });
  coefficients.forEach(({ estimate, stdError }, j) => expect(Math.abs(estimate - truth[j])).toBeLessThan(4 * stdError));
  expectNear(
    [0, 1, 8].map((j) => coefficients[j].stdError / 5),
    [0.2222, 0.2016, 0.2619],
    0.02,
  );
  expect(Math.abs(statistics[0].logLikelihood / y.length + 3.054)).toBeLessThan(0.03);
});

it.each([
  ['joint', 40_000],
  ['single', 20_000],
])('the posterior of a Tobit agrees with importance sampling in R, by %s updates', async (updates, iterations) => {
  const formula = 'I(hours / 1000) ~ education + experience + age + youngkids';
  const found = await tl.fit('limited', readData('mroz-hours'), {
    formula,
    leftCensoring: 0,
    method: 'bayes',
    updates,
    iterations,
    chains: 1,
    thin: 10,
  });
  const [rows, means, sds] = [
    [1, 4, 5].map((j) => found.coefficients[j]),
    [0.0737, -0.925, 1.142],
    [0.0208, 0.113, 0.0423],
  ];
  console.log(
    updates,
    rows.map(({ estimate, stdError, effectiveSize }) => [estimate, stdError, effectiveSize]),
  );
  expect(Math.min(...pluck(rows, 'effectiveSize'))).toBeGreaterThan(1000);
  // R's figures are printed to three digits.
  rows.forEach(({ estimate, stdError, effectiveSize }, k) => {
    expect(Math.abs(estimate - means[k])).toBeLessThan((3 * sds[k]) / Math.sqrt(effectiveSize) + 5e-4);
    expect(Math.abs(stdError / sds[k] - 1)).toBeLessThan(3 / Math.sqrt(2 * effectiveSize) + 5e-3);
  });
});
