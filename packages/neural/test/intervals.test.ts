import { createRuntime } from '@tauline/core';
import { centiles, margins } from '@tauline/inference';
import { neural } from '@tauline/neural';
import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';

const tl = createRuntime().use(neural).untyped;
const random = new Random(1);
const rows = Array.from({ length: 400 }, () => random.normal()).map((x) => ({ x, y: 2 * x + random.normal() }));
const straight = { formula: 'y ~ x', hidden: 1, activation: 'linear', optimizer: 'lbfgs', starts: 1 };

it("gives the margin of a linear network the error of a median regression's slope", async () => {
  const fit = await tl.fit('neural', rows, { ...straight, inference: 'bootstrap', replicates: 50 });
  const [{ estimate, stdError }] = margins(tl.load(JSON.stringify(fit)), rows);
  // With standard normal x and errors that is √(π/2n). A bootstrap estimates it to about n^(−1/4), and 1/√(2B).
  const expected = Math.sqrt(Math.PI / 2 / rows.length);
  expect(Math.abs(estimate - 2)).toBeLessThan(3 * expected);
  expect(Math.abs(stdError / expected - 1)).toBeLessThan(2 * Math.sqrt(rows.length ** -0.5 + 1 / 100));
});

it('reads centiles between the levels of a monotone network from the network itself', async () => {
  const fit = await tl.fit('neural', rows, { formula: 'y ~ x', noncrossing: true, tau: [0.1, 0.9], starts: 1 });
  const [y] = fit.predict({ x: [0.5] }, { tau: 0.3 }).quantiles;
  expect(centiles(fit, { x: [0.5], y })[0].level).toBeCloseTo(0.3, 3);
});

it('says that intervals from dropout are no confidence intervals', async () => {
  const fit = await tl.fit('neural', rows, { formula: 'y ~ x', dropout: 0.1, epochs: 2 });
  const { warnings } = fit.predict({ x: [0] }, { interval: true });
  expect(warnings.map(({ code }) => code)).toEqual(['unreliable-inference']);
});

it('holds out the copies of a row together', async () => {
  const copies = rows.slice(0, 31).flatMap((row) => [row, row, row, row]);
  const fit = await tl.fit('neural', copies, { formula: 'y ~ x', epochs: 2, holdout: 0.2 });
  expect(fit.statistics[0].rowsHeldOut).toBe(4 * 6);
});

it('takes the released names "grid" and "compare", and gives "coverage"', async () => {
  const options = { formula: 'y ~ x', epochs: 2, grid: { hidden: [1, 2] }, compare: 'linear', testData: rows };
  const { tables, statistics } = await tl.fit('neural', rows, options);
  expect([tables.tuning.rowCount, tables.test.rowCount]).toEqual([2, 2]);
  expect(statistics[0].coverage).toBe(statistics[0].shareBelow);
  expect(statistics[0].shareBelow).toBeCloseTo(0.5, 2);
});
