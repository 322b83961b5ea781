import { fromColumns, Random, range } from '@tauline/numeric';
import { leastSquares } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { distance, estimates, simulate, tl } from './fixtures';

it.each([
  ['a sparse truth ends the path early', [2, -2, 2], true],
  ['a dense truth carries it on', range(230).map(() => 1), false],
])('chooses the λ of the whole path: %s', async (_, beta, isCut) => {
  const data = simulate(new Random(1), 300, 230, beta);
  const options = { formula: 'y ~ .', lambda: 'bic', pathLength: 8 } as const;
  const usual = await tl.fit('penalized', data, options);
  const whole = await tl.fit('penalized', data, { ...options, maxDf: 1000 });
  expect(usual.statistics[0].lambda).toBe(whole.statistics[0].lambda);
  expect(usual.tables.path.rowCount < whole.tables.path.rowCount).toBe(isCut);
});

it('has the pivot of independent normal scores when there are many rows', async () => {
  const fit = await tl.fit('penalized', simulate(new Random(1), 4000, 4, [1]), {
    formula: 'y ~ .',
    lambda: 'pivotal',
    pivotFactor: 1,
    replicates: 10_000,
  });
  const largest = normalQuantile((1 + 0.9 ** (1 / 4)) / 2);
  // The Monte Carlo error of that quantile is 0.012.
  expect(Math.abs(2 * Number(fit.statistics[0].lambda) * Math.sqrt(4000) - largest)).toBeLessThan(0.04);
});

it('is least squares without a penalty, on a tall sample with weights and a constant column', async () => {
  const data = simulate(new Random(1), 500, 2, [1, -1], 0.5);
  const w = data.y.map((_, i) => 1 + (i % 3));
  const ones = w.map(() => 1);
  const options = { formula: 'y ~ x1 + x2 + ones', weights: 'w', penalty: 'lasso', lambda: 0 } as const;
  const fit = await tl.fit('penalized-glm', { ...data, w, ones }, options);
  const exact = leastSquares(fromColumns(500, [ones, data.x1, data.x2]), data.y, w);
  expect(distance(estimates(fit), [...exact, 0])).toBeLessThan(1e-9);
});
