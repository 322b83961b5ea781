import { deriveSeed, mean, Random } from '@tauline/numeric';
import { it } from 'vitest';
import { estimates, expectNear, fit } from '../test/helpers';

it('study 2 of Cai and Jiang (2015) agrees with an independent single-site sampler', async () => {
  const tau = [0.005, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.995];
  const runs = [];
  for (let run = 0; run < 100; run++) {
    const random = new Random(deriveSeed(1, run));
    const rows = Array.from({ length: 100 }, () => {
      const [s, x] = [Math.sin(Math.PI * random.uniform()), 2 * random.uniform()];
      return { s, x, y: 1.5 - 2.7 * s - 0.5 * x + (1 + 0.5 * s + 1.8 * x) * random.normal() };
    });
    runs.push(
      estimates(
        await fit(rows, {
          formula: 'y ~ s + x',
          tau,
          method: 'cai-jiang',
          shift: 0,
          sampler: 'adaptive',
          iterations: 1000,
          chains: 1,
        }),
      ),
    );
  }
  const expected = { 1: [0.39, -4.29, -2.46], 5: [1.66, -2.76, -0.55], 9: [2.89, -1.25, 1.34] };
  for (const [k, row] of Object.entries(expected)) {
    const means = row.map((_, j) => mean(runs.map((all) => all[3 * Number(k) + j])));
    console.log(tau[k], means.map((value) => value.toFixed(2)).join(' '));
    [0.45, 0.6, 0.35].forEach((tolerance, j) => expectNear([means[j]], [row[j]], tolerance));
  }
});
