import { expect, it } from 'vitest';
import { evenly, millsRatio } from '../src/internal';
import { normalCdf, normalDensity } from '../src/special';

it('is the normal tail over the density, between its tabulated points and beyond them', () => {
  for (const x of evenly(0, 35, 1001)) expect((millsRatio(x) * normalDensity(x)) / normalCdf(-x)).toBeCloseTo(1, 11);
  expect(millsRatio(0)).toBeCloseTo(Math.sqrt(Math.PI / 2), 13);
  expect(millsRatio(Infinity)).toBe(0);
});
