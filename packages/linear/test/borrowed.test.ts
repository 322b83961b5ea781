import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';

const tl = createRuntime().use(linear);

it("fits a design that borrows the data's columns, and leaves them as they were", async () => {
  const random = new Random(2);
  const draw = () => Float64Array.from({ length: 450_000 }, () => random.normal());
  const data = { a: draw(), b: draw(), c: draw(), d: draw(), y: draw() };
  const before = structuredClone(data);
  const fit = await tl.fit('linear', data, { formula: 'y ~ a + b + c + d', tau: 0.3 });
  for (const name of Object.keys(data)) expect(data[name].every((value, i) => value === before[name][i])).toBe(true);

  // At an optimum, N⁻ ≤ nτ ≤ N⁻ + N⁰, and five rows are on the plane (Koenker and Bassett 1978).
  const [intercept, ...slopes] = fit.coefficients.map(({ estimate }) => estimate);
  const columns = [data.a, data.b, data.c, data.d];
  const residuals = data.y.map((y, i) =>
    slopes.reduce((rest, slope, j) => rest - slope * columns[j][i], y - intercept),
  );
  const below = residuals.filter((residual) => residual < -1e-11).length;
  expect(residuals.filter((residual) => Math.abs(residual) <= 1e-11)).toHaveLength(5);
  expect(Math.abs(below + 2.5 - 135_000)).toBeLessThanOrEqual(2.5);

  // With standard normal columns, each standard error is √(τ(1 − τ) / n) / φ(Φ⁻¹(τ)).
  const expected = Math.sqrt(0.21 / 450_000) / 0.347693;
  for (const { stdError } of fit.coefficients) expect(stdError / expected).toBeCloseTo(1, 1);
});
