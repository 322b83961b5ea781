import { Frame } from '@tauline/core';
import { Random } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { gaussianRisk, selectionErrors } from '@tauline/penalized';
import { expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { barro, distance, estimates, selected, simulate, tl } from './fixtures';

const reference = readReference('penalized');
const data = simulate(new Random(3), 100, 20, [2, 0, -2]);
const fit = (options, rows = data) => tl.fit('selection', rows, { formula: 'y ~ .', replicates: 15, ...options });

it.each([{}, { lambda: 'path', pivotFactor: 1.5 }, { method: 'bolasso' }, { method: 'soft-bolasso' }])(
  'finds two strong columns: %j',
  async (options) => {
    const result = await fit({ ...options, sets: [['x1', 'x3']] });
    expect(selectionErrors(result, (term) => ({ x1: 2, x3: -2 })[term] ?? 0).outcome).toBe('exact');
    expect(result.tables.sets.numbers('frequency')[0]).toBeGreaterThanOrEqual(0.6);
  },
);

it('ranks them first by importance in the random lasso', async () => {
  const { tables, statistics } = await fit({
    method: 'random-lasso',
    firstSize: 20,
    secondSize: [1, 4],
    adaptive: true,
  });
  expect(
    tables.frequencies
      .toRows()
      .sort((a, b) => b.importance - a.importance)
      .slice(0, 2)
      .map(({ term }) => term)
      .sort(),
  ).toEqual(['x1', 'x3']);
  expect(statistics[0].secondSize).toBe(4);
});

it('has its special cases', async () => {
  const same = async (a, b) =>
    expect((await fit({ lambda: 0.05, ...a })).tables.frequencies.toRows()).toEqual(
      (await fit({ lambda: 0.05, ...b })).tables.frequencies.toRows(),
    );
  await same({ method: 'randomized-stability', weakness: 1 }, {});
  await same({ method: 'soft-bolasso', threshold: 1 }, { method: 'bolasso' });
});

it('filters rare columns', async () => {
  const rare = { ...data, x1: data.x1.map((value) => (Math.abs(value) > 1 ? value : 0)) };
  expect(selected(await fit({ lambda: 0.1, minNonzero: 0.5 }, rare))).not.toContain('x1');
});

it('sets least squares beside the frequent columns, as lm does', async () => {
  const result = await fit({ formula: 'y ~ lgdp2 + lexp2 + Iy2', method: 'frequency', replicates: 2 }, barro);
  expect(distance(result.tables.leastSquares.numbers('estimate'), reference.ols.estimate)).toBeLessThan(1e-9);
  expect(distance(result.tables.leastSquares.numbers('inflation').slice(1), reference.ols.inflation)).toBeLessThan(
    1e-9,
  );
  expect(result.tables.leastSquaresFit.numbers('adjustedRSquared')[0]).toBeCloseTo(reference.ols.adjusted, 10);
  expect(distance(result.rowTables.diagnostics.numbers('cook'), reference.ols.cook)).toBeLessThan(1e-9);
});

it('refits with the kernel standard errors of quantreg', async () => {
  const result = await tl.fit('penalized', barro, { formula: 'y ~ .', tau: 0.25, lambda: 1e-6, refit: true });
  expect(estimates(result)).not.toContain(0);
  expect(
    distance(
      result.coefficients.map(({ stdError }) => stdError),
      reference.kernelErrors,
    ),
  ).toBeLessThan(1e-7);
});

it('has the least Gaussian risk at the true quantile', () => {
  const z = normalQuantile(0.2);
  expect(gaussianRisk({ tau: 0.2, sigma: 2, interceptError: -2 * z, slopeError: 0 })).toBeCloseTo(
    2 * normalDensity(z),
    12,
  );
});

it('selects as often with the shared pivot of many rows as with that of each half', async () => {
  const all = Frame.from(simulate(new Random(8), 2001, 3, [1, 0.09]));
  const counts = [];
  for (const rows of [2000, 2001]) {
    const data = all.take(Array.from({ length: rows }, (_, i) => i));
    counts.push(
      (await tl.fit('selection', data, { formula: 'y ~ .', replicates: 40 })).tables.frequencies.numbers('frequency'),
    );
  }
  expect(distance(counts[0], counts[1])).toBeLessThan(0.2);
});

it.each([
  ['no doubt', [2, -2], false],
  ['an effect near the threshold', [2, 0.25], true],
  ['a column left out', [2, 0], true],
])('warns that its intervals take the selection as given only if it is in doubt: %s', async (_, beta, warns) => {
  const rows = simulate(new Random(1), 200, 2, beta);
  const saved = tl.load(JSON.stringify(await fit({ replicates: 50 }, rows)));
  for (const { warnings } of [saved, saved.predict(rows, { interval: true })])
    expect(warnings.some(({ code }) => code === 'conditional-inference')).toBe(warns);
});
