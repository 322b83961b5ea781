// The coverage of what is no pointwise interval: robust sets under a weak instrument, and a uniform band.
import { bands } from '@tauline/inference';
import { deriveSeed, mean, Random, range } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { tl } from '../test/helpers';

const RUNS = 300;
/** Three Monte Carlo errors under 0.95. */
const LEAST = 0.95 - 3 * Math.sqrt((0.95 * 0.05) / RUNS);

async function coverage(name, holds) {
  const outcomes = [];
  for (const run of range(RUNS)) outcomes.push(Number(await holds(new Random(deriveSeed(1, run)))));
  console.log(name, mean(outcomes).toFixed(3));
  return mean(outcomes);
}

it('robust sets hold the effect with three weak instruments, where the intervals do not', async () => {
  const intervals = [];
  const share = await coverage('robust set', async (random) => {
    const rows = range(300).map(() => {
      const [z1, z2, z3, error, other] = range(5).map(() => random.normal());
      const d = 0.03 * (z1 + z2 + z3) + 0.95 * error + 0.3 * other;
      return { z1, z2, z3, d, y: d + error };
    });
    const fit = await tl.fit('instrumental', rows, { formula: 'y ~ d | z1 + z2 + z3', steps: 40 });
    const holds = ({ lower, upper }) => lower <= 1 && 1 <= upper;
    intervals.push(Number(holds(fit.coefficient('d'))));
    return fit.tables.robustSet?.toRows().some(holds) ?? false;
  });
  console.log('interval', mean(intervals).toFixed(3));
  expect(share).toBeGreaterThan(LEAST);
  expect(mean(intervals)).toBeLessThan(LEAST);
});

it('the uniform band holds a treatment effect at all nine deciles', async () => {
  const share = await coverage('uniform band', async (random) => {
    const rows = range(500).map(() => {
      const x = random.normal();
      const d = Number(random.uniform() < 1 / (1 + Math.exp(-x / 2)));
      return { x, d, y: d + x + (1 + d) * random.normal() };
    });
    const fit = await tl.fit('treatment', rows, { formula: 'y ~ x', treatment: 'd' });
    const truth = (tau) => 1 + (Math.sqrt(5) - Math.SQRT2) * normalQuantile(tau);
    return bands(fit, { terms: 'd' }).every(({ tau, lower, upper }) => lower <= truth(tau) && truth(tau) <= upper);
  });
  expect(share).toBeGreaterThan(LEAST);
});
