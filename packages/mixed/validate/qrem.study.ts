import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { expectNear, tl } from '../test/helpers';

// Scenario 23 of Bar, Booth and Wells (2023). The values of G for each row are R's for the stated design.
it.each([
  ['y ~ x', 9.96],
  ['y ~ x + I(x^2)', 0.91],
])('EM alone reaches the exact G of %s, which is that of R', async (formula, expected) => {
  const random = new Random(1);
  const x = Float64Array.from({ length: 100_000 }, () => 10 * random.uniform() - 5);
  const y = x.map((value) => 6 * value ** 2 + value + 120 + Math.abs(0.2 + value) * random.normal());
  const [exact, alone] = await Promise.all(
    [true, false].map((polish) => tl.fit('qrem', { x, y }, { formula, tau: 0.1, polish, inference: 'none' })),
  );
  const [least, reached] = [exact, alone].map(({ statistics }) => Number(statistics[0].goodnessOfFit));
  console.log(formula, least / x.length, reached / least - 1);
  expectNear([least / x.length], [expected], 0.03, { relative: true });
  expect(reached / least - 1).toBeLessThan(1e-6);
});
