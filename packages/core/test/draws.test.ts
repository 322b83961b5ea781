import { summariseDraws } from '@tauline/core/internal';
import { expect, it } from 'vitest';

// Skewed draws that all lie above 0, though 0 is only two standard errors away.
const draws = Array.from({ length: 99 }, (_, k) => 0.2 + ((k + 0.5) / 99) ** 2);

it('claims no more from draws on one side than their number can show', () => {
  const { statistic, pValue } = summariseDraws(0.6, draws, 0.95);
  expect(statistic).toBeLessThan(2.1);
  expect(pValue).toBeCloseTo(2 / 100, 12);
});

it('takes a far tail from the normal law', () => {
  const far = draws.map((draw) => draw + 3);
  expect(summariseDraws(3.6, far, 0.95).pValue).toBeLessThan(1e-20);
});
