// The intervals of the model `extreme`, at levels that the coverage audit does not reach.
import { createRuntime } from '@tauline/core';
import { forecast } from '@tauline/forecast';
import { Random, range } from '@tauline/numeric';
import { normalQuantile, studentQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';

const tl = createRuntime().use(forecast);
const RUNS = 200;
const ERRORS = {
  't(3)': { draw: (random) => random.studentT(3), quantileAt: (tau) => studentQuantile(tau, 3) },
  normal: { draw: (random) => random.normal(), quantileAt: normalQuantile },
};

it.each([
  ['direct', 't(3)', 0.01],
  ['pareto', 't(3)', 0.001],
  ['pareto', 'normal', 0.001],
])('%s with %s errors covers at %d', async (method, name, tau) => {
  const { draw, quantileAt } = ERRORS[name];
  const truths = [1 + quantileAt(tau), 2 + quantileAt(tau) / 2];
  const random = new Random(1);
  const held = [0, 0];
  for (let run = 0; run < RUNS; run++) {
    const x = range(1000).map(() => random.uniform());
    const y = x.map((value) => 1 + 2 * value + (1 + value / 2) * draw(random));
    const options = { formula: 'y ~ x', method, tau, level: 0.9, replicates: 100, seed: run };
    const { coefficients } = await tl.fit('extreme', { x, y }, options);
    coefficients.forEach(({ lower, upper }, j) => (held[j] += Number(lower <= truths[j] && truths[j] <= upper) / RUNS));
  }
  console.log(method, name, held.map((share) => share.toFixed(3)).join(' '));
  expect(Math.min(...held)).toBeGreaterThan(0.75);
});
