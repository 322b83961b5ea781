import { contrast } from '@tauline/inference';
import { Random, range } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { tl } from './fixtures';

const [, small, , large] = coverageDesigns.randomIntercepts;
const fitTo = (design, options) => tl.fit('additive', design.draw(new Random(1)), { ...design.options, ...options });
const doubts = (fit) => fit.warnings.filter(({ code }) => code === 'unreliable-inference');

it('has the errors that sample quantiles have, alone and in a difference', async () => {
  const random = new Random(1);
  const rows = 20_000;
  const y = range(rows).map(() => random.normal());
  const fit = tl.load(JSON.stringify(await tl.fit('additive', { y }, { formula: 'y ~ 1', tau: [0.25, 0.75] })));
  const error = Math.sqrt((0.25 * 0.75) / rows) / normalDensity(normalQuantile(0.25));
  const [gap] = contrast(fit, '(Intercept)@0.75 - (Intercept)@0.25');
  // The quartiles have the correlation 1/3. The allowance for bias may add to an error, and smoothing takes a little off.
  for (const ratio of [fit.coefficients[0].stdError / error, gap.stdError / (error * Math.sqrt(4 / 3))]) {
    expect(ratio).toBeGreaterThan(0.85);
    expect(ratio).toBeLessThan(1.3);
  }
});

it('holds the truth in small clusters, where the posterior misses it and says so', async () => {
  const aware = await fitTo(small, { tau: 0.9 });
  const posterior = await fitTo(small, { tau: 0.9, inference: 'model' });
  const truth = small.truth(0.9);
  const holds = (fit) => fit.coefficients.every(({ term, lower, upper }) => lower < truth[term] && truth[term] < upper);
  expect([holds(aware), holds(posterior)]).toEqual([true, false]);
  expect(aware.coefficients.map(({ estimate }) => estimate)).toEqual(
    posterior.coefficients.map(({ estimate }) => estimate),
  );
  expect(aware.warnings).toEqual([]);
  expect(doubts(posterior)[0].message).toContain('"bias-aware"');
});

it('does not doubt the posterior at the median, or in large clusters', async () => {
  expect(doubts(await fitTo(small, { tau: 0.5, inference: 'model' }))).toEqual([]);
  expect(doubts(await fitTo(large, { tau: 0.8, inference: 'model' }))).toEqual([]);
});

it('leaves out of a difference between levels what the clusters add to both', async () => {
  const data = small.draw(new Random(1)).map((row) => ({ ...row, y: row.y + 100 * (row.id % 7) }));
  const fit = await tl.fit('additive', data, { ...small.options, tau: [0.4, 0.6] });
  const [gap] = contrast(fit, '(Intercept)@0.6 - (Intercept)@0.4');
  expect(gap.stdError).toBeLessThan(fit.coefficients[0].stdError / 10);
});

it('refuses to compare levels by their separate posteriors', async () => {
  const fit = await fitTo(small, { tau: [0.5, 0.9], inference: 'model' });
  expect(() => contrast(fit, 'x@0.9 - x@0.5')).toThrow('levels cannot be compared');
});
