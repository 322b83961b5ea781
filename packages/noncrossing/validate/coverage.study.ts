// The default intervals of Rodrigues and Fan's planes where the spread grows with x.
import { contrast } from '@tauline/inference';
import { coverageDesigns, study } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { tl } from '../test/helpers';

const RUNS = 200;
const design = coverageDesigns.independent.find(({ name }) => name === 'growing spread, 300 rows');

it('covers the coefficients at two levels and a difference between them, within two Monte Carlo errors', async () => {
  const tau = [0.5, 0.9];
  const [middle, high] = tau.map((level) => design.truth(level));
  const truth = [...Object.values(middle), ...Object.values(high), high.x - middle.x];
  const options = { ...design.options, tau, method: 'rodrigues-fan', iterations: 1000, chains: 1 };
  const results = await study({ truth, replicates: RUNS }, async (random, seed) => {
    const fit = await tl.fit('bayesian', design.draw(random), { ...options, seed });
    return [...fit.coefficients, ...contrast(fit, 'x@0.9 - x@0.5')];
  });
  const coverages = results.map(({ coverage }) => coverage.value);
  console.log(design.name, coverages);
  expect(Math.min(...coverages)).toBeGreaterThan(0.9 - 2 * Math.sqrt((0.9 * 0.1) / RUNS));
});
