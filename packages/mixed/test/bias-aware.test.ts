import { contrast } from '@tauline/inference';
import { Random } from '@tauline/numeric';
import { coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { estimates, tl } from './helpers';

const [, design] = coverageDesigns.randomIntercepts;
const data = design.draw(new Random(1));
const fit = (options) => tl.fit('mixed', data, { ...design.options, tau: 0.9, replicates: 20, ...options });
const doubts = ({ warnings }) => warnings.filter(({ code }) => code === 'unreliable-inference');

it('widens the intervals of lqmm, about the same estimates, and gives contrasts the same', async () => {
  const aware = await fit();
  const plain = await fit({ interval: 'normal' });
  expect(estimates(aware)).toEqual(estimates(plain));
  expect(aware.coefficient('x').stdError).toBeGreaterThan(plain.coefficient('x').stdError);
  expect(contrast(tl.load(JSON.stringify(aware)), 'x')[0].lower).toBeCloseTo(aware.coefficient('x').lower, 9);
  expect(aware.warnings).toEqual([]);
  expect(doubts(plain)[0].message).toContain('"bias-aware"');
});

it('does not doubt a plain interval at the median', async () => {
  expect(doubts(await fit({ tau: 0.5, interval: 'percentile' }))).toEqual([]);
});

it('refuses the interval for a method whose bias it cannot measure', async () => {
  await expect(fit({ method: 'canay', interval: 'bias-aware' })).rejects.toThrow('"lqmm" and "two-step"');
});

it('gives canay p-values that agree with its limits, and doubts them at an outer level', async () => {
  const { pValue } = (
    await fit({ method: 'canay', replicates: 200, formula: 'y ~ x + z + time + (1 | id)' })
  ).coefficient('time');
  const atEdge = await fit({
    method: 'canay',
    replicates: 200,
    formula: 'y ~ x + z + time + (1 | id)',
    level: 1 - pValue,
  });
  const { lower, upper } = atEdge.coefficient('time');
  expect(Math.min(Math.abs(lower), Math.abs(upper))).toBeLessThan(1e-9);
  expect(doubts(atEdge)[0].message).toContain('"bias-adjusted"');
});
