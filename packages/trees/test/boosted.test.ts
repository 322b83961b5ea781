import { mean, Random, range, sum } from '@tauline/numeric';
import { score } from '@tauline/resample';
import { expect, it } from 'vitest';
import { putInOrder } from '../src/boosted/monotone';
import { codesOf, formula, goesLeft, leafOf, quantilesOf, rawRows, reloaded, tau, tl } from './fixtures';

const rows = rawRows(1500);
const fresh = rawRows(4000, 2);
const fit = await tl.fit('boosted', rows, { formula, tau, learningRate: 0.2, patience: 10 });
const ascending = (values) => values.toSorted((a, b) => a - b);

it('predicts as its state is documented to', () => {
  const { state } = reloaded(fit);
  const some = fresh.slice(0, 300);
  const expected = some.map((row) => {
    const sums = tau.map((_, k) =>
      state.trees.reduce((total, tree) => total + tree.values[leafOf(state, tree, row) * 3 + k], 0),
    );
    const sorted = ascending(sums.map((total, k) => state.start[k] + state.scale * total));
    const shifted = ascending(sorted.map((value, k) => value + state.shifts[k]));
    return shifted.map((value) => Math.min(Math.max(value, state.range[0]), state.range[1]));
  });
  expect(quantilesOf(fit, some)).toEqual(tau.map((_, k) => expected.map((own) => own[k])));
});

it('covers as promised, with a loss near that of the true quantiles', () => {
  const [{ coverage, crossing, loss }] = score(fit, fresh).statistics;
  // Three standard errors of a coverage that is calibrated on 1,200 rows and scored on 4,000.
  expect(Math.abs(coverage - 0.9)).toBeLessThan(3 * Math.sqrt(0.09 / 1200 + 0.09 / 4000));
  expect(crossing).toBe(0);
  // The true quantiles lose σφ(z) at each level, and σ averages 0.7.
  expect(loss).toBeLessThan(1.25 * 0.7 * mean([0.10314, 0.39894, 0.10314]));
});

it('is not led astray by a factor of many levels and no effect', async () => {
  const draw = (count, random) =>
    range(count).map(() => {
      const x = random.normal();
      return { x, courier: `c${random.integer(400)}`, y: x + random.normal() };
    });
  const noisy = await tl.fit('boosted', draw(2500, new Random(1)), { formula: 'y ~ .', tau });
  const { loss } = score(noisy, draw(10_000, new Random(2))).statistics[0];
  // The true quantiles lose φ(z) at each level.
  expect(loss).toBeLessThan(1.1 * mean([0.10314, 0.39894, 0.10314]));
});

it('in one whole step gives each side of a split its weighted quantile', async () => {
  const data = { x: [0, 0, 0, 1, 1, 1], y: [1, 2, 3, 11, 12, 13], w: [5, 1, 1, 1, 1, 5] };
  const step = { rounds: 1, learningRate: 1, rowShare: 1, leafSize: 1, calibrate: 'none' };
  const stump = await tl.fit('boosted', data, { formula: 'y ~ x', tau: 0.4, weights: 'w', ...step });
  expect(quantilesOf(stump, { x: [0.49, 0.51] })[0].map((value) => value.toFixed(2))).toEqual(['1.00', '13.00']);
});

it('finds a change in the spread alone, in a number and in a factor', async () => {
  const random = new Random(3);
  const data = range(3000).map((i) => ({ x: i % 8, g: `g${i % 8}`, y: (i % 2 ? 5 : 1) * random.normal() }));
  for (const covariate of ['x', 'g']) {
    const own = await tl.fit('boosted', data, {
      formula: `y ~ ${covariate}`,
      tau,
      rounds: 60,
      learningRate: 0.2,
      calibrate: 'none',
    });
    const [lower, , upper] = quantilesOf(own, data.slice(0, 8));
    upper.forEach((value, i) => expect((value - lower[i]) / (i % 2 ? 5 : 1) / 3.29).toBeCloseTo(1, 0.5));
  }
});

it('does not stall where the response is capped at the starting quantile', async () => {
  const data = range(1000).map((i) => ({ x: i, y: Math.min(i, 500) }));
  const capped = await tl.fit('boosted', data, {
    formula: 'y ~ x',
    tau: [0.6, 0.9],
    rounds: 120,
    learningRate: 0.2,
    calibrate: 'none',
  });
  const [, [low, high]] = quantilesOf(capped, { x: [100, 900] });
  expect(Math.abs(low - 100)).toBeLessThan(20);
  expect(high).toBe(500);
});

it('lets the median guide a lone outer level, and keeps no values for it', async () => {
  const options = { formula, rounds: 10, calibrate: 'none' };
  const lone = await tl.fit('boosted', rows, { ...options, tau: 0.9 });
  const both = await tl.fit('boosted', rows, { ...options, tau: [0.5, 0.9] });
  const upperValues = both.state.trees.map(({ values }) => values.filter((_, i) => i % 2 === 1));
  expect(lone.state.trees.map(({ values }) => values)).toEqual(upperValues);
});

it('keeps monotone constraints and the order of 9 levels on random grids, calibrated and reloaded', async () => {
  const levels = range(9).map((k) => (k + 1) / 10);
  const options = {
    formula,
    tau: levels,
    weights: 'w',
    increasing: 'a',
    decreasing: 'b',
    rounds: 40,
    leaves: 24,
    folds: 2,
  };
  const monotone = reloaded(await tl.fit('boosted', rows, { ...options, learningRate: 0.3, leafSize: 5 }));
  const random = new Random(4);
  const isAscending = (values) => values.every((value, i) => i === 0 || value >= values[i - 1]);
  for (const row of fresh.slice(0, 60)) {
    const grid = ascending(range(60).map(() => 1.2 * random.uniform() - 0.1));
    const rising = quantilesOf(
      monotone,
      grid.map((a) => ({ ...row, a })),
    );
    const falling = quantilesOf(
      monotone,
      grid.toReversed().map((b) => ({ ...row, b })),
    );
    const across = grid.map((_, i) => rising.map((own) => own[i]));
    expect([...rising, ...falling, ...across].every(isAscending)).toBe(true);
    expect(rising[4].at(-1)).toBeGreaterThan(rising[4][0] + 1);
  }
});

it('puts leaf values in order by pooling them at their weighted mean', () => {
  const values = Float64Array.of(4, 1, 5);
  putInOrder(
    values,
    [1, 2, 1],
    [
      [0, 1],
      [1, 2],
    ],
  );
  [2, 2, 5].forEach((expected, k) => expect(values[k]).toBeCloseTo(expected, 12));
});

it.each([
  [{ increasing: 'groop' }, /Did you mean "group"/],
  [{ increasing: 'group' }, /categories have no order/],
  [{ increasing: 'a', decreasing: 'a' }, /Choose one/],
  [{ increasing: 'a', formula: 'y ~ a + I(a * b)' }, /"I\(a \* b\)" is free/],
])('refuses a constraint that cannot hold: %j', (options, message) =>
  expect(tl.fit('boosted', rows, { formula, ...options })).rejects.toThrow(message),
);

it('gives as contributions the Shapley values that all the subsets of the covariates give', async () => {
  const small = await tl.fit('boosted', rows, { formula, rounds: 5, calibrate: 'none' });
  const { state } = small;
  const expectation = (row, known) =>
    sum(
      state.trees.map((tree) => {
        const weight = (node) =>
          node < 0 ? tree.leafWeights[-1 - node] : weight(tree.left[node]) + weight(tree.right[node]);
        const value = (node) => {
          if (node < 0) return state.scale * tree.values[-1 - node];
          const children = [tree.left[node], tree.right[node]];
          if (known.includes(tree.covariate[node])) return value(children[goesLeft(state, tree, node, row) ? 0 : 1]);
          return mean(children.map(value), children.map(weight));
        };
        return value(0);
      }),
    );
  const orders = ['012', '021', '102', '120', '201', '210'].map((order) => [...order].map(Number));
  const some = fresh.slice(0, 25);
  small
    .predict(some, { contributions: true })
    .toFrame()
    .toRows()
    .forEach((found, i) => {
      expect(found['baseline0.5']).toBeCloseTo(state.start[0] + expectation(some[i], []), 10);
      state.covariates.forEach(({ label }, j) => {
        const before = (order, more) => expectation(some[i], order.slice(0, order.indexOf(j) + more));
        expect(found[`q0.5:${label}`]).toBeCloseTo(
          mean(orders.map((order) => before(order, 1) - before(order, 0))),
          10,
        );
      });
    });
});

it('on a split, shifts by the conformal order statistic of rows that it never trains on', async () => {
  const y = range(495).map((i) => i * i);
  const split = await tl.fit('boosted', { y }, { formula: 'y ~ 1', tau, rounds: 0, calibrate: 'split' });
  expect(split.statistics.map((row) => [row.heldOutRows, Math.round(99 * row.shareBelow)])).toEqual([
    [99, 5],
    [99, 50],
    [99, 95],
  ]);
  for (const [quantile] of quantilesOf(split, { y: [0] })) expect(y).toContain(quantile);
});

it('warns of too few rows for a level, and of a loss that is still falling', async () => {
  const hasty = await tl.fit('boosted', rows.slice(0, 60), { formula, tau: [0.01, 0.5], maxRounds: 3 });
  expect(codesOf(hasty)).toEqual(['not-converged', 'few-rows']);
  expect(hasty.warnings[1].message).toMatch(/at 0.01 needs 99 held-out rows, but there are 60/);
});

it('reports its rounds as they pass, and can be cancelled between them', async () => {
  const controller = new AbortController();
  const seen = [];
  const onProgress = ({ stage, done }) => stage.includes('rounds') && seen.push(done) === 4 && controller.abort();
  const running = tl.fit('boosted', rows, { formula, onProgress, signal: controller.signal });
  await expect(running).rejects.toMatchObject({ code: 'aborted' });
  expect(seen).toEqual([0, 1, 2, 3]);
});
