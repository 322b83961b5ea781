import { mean, quantile, range, sum } from '@tauline/numeric';
import { score } from '@tauline/resample';
import { expect, it } from 'vitest';
import { formula, leafOf, quantilesOf, rawRows, reloaded, tau, tl } from './fixtures';

const rows = rawRows(1200);
const fresh = rawRows(2000, 2);
const fit = await tl.fit('forest', rows, { formula, tau, trees: 50 });
const levels = [0.001, 0.1, 0.25, 0.5, 0.77, 0.999];

it('without splits or calibration gives the sample quantiles', async () => {
  const stump = await tl.fit('forest', rows, { formula, tau: levels, trees: 1, nodeSize: 1200, calibrate: 'none' });
  const y = rows.map((row) => row.y);
  expect(quantilesOf(stump, rows.slice(0, 1)).flat()).toEqual(levels.map((level) => quantile(y, level, 1)));
});

it.each([{}, { weights: 'w' }, { honest: true }])(
  "inverts Meinshausen's weights, which sum to 1: %j",
  async (options) => {
    const own = reloaded(await tl.fit('forest', rows, { formula, trees: 9, calibrate: 'none', ...options }));
    const { state } = own;
    const some = fresh.slice(0, 20);
    const found = quantilesOf(own, some, { tau: levels });
    some.forEach((row, i) => {
      const leaves = state.trees
        .map((tree) => tree.members.slice(...tree.starts.slice(leafOf(state, tree, row)).slice(0, 2)))
        .filter(({ length }) => length > 0);
      const weightOf = (member) => state.weights?.[member] ?? 1;
      const alpha = rows.map(() => 0);
      for (const leaf of leaves)
        for (const member of leaf) alpha[member] += weightOf(member) / sum([...leaf].map(weightOf)) / leaves.length;
      expect(sum(alpha)).toBeCloseTo(1, 12);
      let total = 0;
      const running = alpha.map((weight) => (total += weight));
      const expected = levels.map((level) => state.responses[running.findIndex((share) => share >= level - 1e-12)]);
      expect(found.map((quantiles) => quantiles[i])).toEqual(expected);
    });
  },
);

it('holds each training row in the leaf that prediction sends it to, and if honest only those it did not draw', async () => {
  const sorted = rows.toSorted((a, b) => a.y - b.y);
  const [tree] = fit.state.trees;
  const leaves = range(tree.starts.length - 1).flatMap((leaf) =>
    range(tree.starts[leaf + 1] - tree.starts[leaf]).fill(leaf),
  );
  expect([...tree.members].map((member) => leafOf(fit.state, tree, sorted[member]))).toEqual(leaves);
  expect(leaves).toHaveLength(1200);
  const honest = await tl.fit('forest', rows, { formula, trees: 20, honest: true });
  expect(mean(honest.state.trees.map(({ members }) => members.length)) / 1200).toBeCloseTo(Math.exp(-1), 1.7);
});

it('covers as promised at levels that it was not fitted at, and never crosses', () => {
  for (const level of [0.9, 0.5]) {
    const [{ coverage }] = score(fit, fresh, { tau: [(1 - level) / 2, (1 + level) / 2] }).statistics;
    expect(Math.abs(coverage - level)).toBeLessThan(3 * Math.sqrt(level * (1 - level) * (1 / 1200 + 1 / 2000)));
  }
  const fine = range(99).map((k) => (k + 1) / 100);
  expect(score(fit, fresh.slice(0, 100), { tau: fine }).statistics[0].crossing).toBe(0);
});

it('has contributions that lead from one baseline to each quantile, and none for a constant', async () => {
  const data = rows.slice(0, 400).map((row) => ({ ...row, same: 1 }));
  const own = await tl.fit('forest', data, { formula: `${formula} + same`, trees: 10 });
  const extremes = [0.02, 0.9].map((a) => ({ ...data[0], a }));
  const [low, high] = own.predict(extremes, { contributions: true }).toFrame().toRows();
  expect(low['baseline0.5']).toBeCloseTo(high['baseline0.5'], 10);
  expect([low['q0.5:a'] < -0.5, high['q0.5:a'] > 0.5, low['q0.5:same']]).toEqual([true, true, 0]);
});

it('refuses monotone constraints, and names the model that takes them', () =>
  expect(tl.fit('forest', rows, { formula, increasing: 'a' })).rejects.toThrow(/Use the model "boosted"/));
