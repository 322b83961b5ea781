import * as chains from '@tauline/likelihood';
import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';

// The expected values are those of the R package coda 0.19 on this autoregression.
const series = new Float64Array(5000);
for (let t = 0, state = 12345, level = 0; t < series.length; t++) {
  state = (16807 * state) % (2 ** 31 - 1);
  series[t] = 2 + (level = 0.8 * level + state / (2 ** 31 - 1) - 0.5);
}

it("has coda's diagnostics", () => {
  expect(chains.autocorrelations(series, 1)[1]).toBeCloseTo(0.7955, 4);
  expect(chains.effectiveSize(series)).toBeCloseTo(537.6, 1);
  expect(chains.highestDensityInterval(series, 0.95)).toEqual([expect.closeTo(1.0733, 4), expect.closeTo(2.9294, 4)]);
  expect(chains.geweke(series).z).toBeCloseTo(-1.257, 3);
  expect(chains.heidelbergerWelch(series)).toMatchObject({
    pValue: expect.closeTo(0.775, 3),
    halfwidth: expect.closeTo(0.0391, 4),
  });
  expect(chains.rafteryLewis(series)).toMatchObject({ burnIn: 8, total: 11354, minimum: 3746 });
});

it('notices a drift', () => {
  const drifting = series.map((value, t) => value + 3 * Math.exp(-(t + 1) / 200));
  expect(chains.geweke(drifting).z).toBeCloseTo(2.96, 2);
  expect(chains.heidelbergerWelch(drifting).discarded).toBe(500);
  expect(chains.splitRHat([series, series.map((value) => value + 1)])).toBeGreaterThan(1.5);
});

it.each([[undefined], [[[0], [1]]]])('samples a correlated, badly scaled normal in blocks %j', async (blocks) => {
  const logDensity = ([a, b]) => -(((a - 5) / 100) ** 2) / 2 - (b - (a - 5) / 100) ** 2 / 2;
  const { draws } = await chains.metropolis(
    { start: Float64Array.of(0, 0), logDensity, blocks },
    { iterations: 30_000, burnIn: 1000 },
    new Random(1),
  );
  const rows = chains.summariseChains([draws], ['a', 'b'], 0.95, (_, message) => expect.fail(message));
  [
    [5, 100],
    [0, Math.SQRT2],
  ].forEach(([centre, sd], j) => {
    expect(Math.abs(rows[j].estimate - centre)).toBeLessThan((4 * sd) / Math.sqrt(rows[j].effectiveSize));
    expect(Math.abs(rows[j].stdError / sd - 1)).toBeLessThan(4 / Math.sqrt(2 * rows[j].effectiveSize));
  });
});
