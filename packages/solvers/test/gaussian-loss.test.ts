import { normalCdf, normalDensity } from '@tauline/numeric/special';
import { smoothedLoss } from '@tauline/solvers/smoothed';
import { expect, it } from 'vitest';

it('has the Gaussian smoothed loss and slope of the closed form, to rounding error', () => {
  let worst = 0;
  for (let t = -9; t < 9; t += 0.00371) {
    const slope = new Float64Array(1);
    const loss = smoothedLoss({ tau: 0.3, bandwidth: 1, kernel: 'gaussian' }, Float64Array.of(t), undefined, slope);
    const exact = 0.3 - normalCdf(-t);
    worst = Math.max(worst, Math.abs(slope[0] - exact), Math.abs(loss - t * exact - normalDensity(t)));
  }
  expect(worst).toBeLessThan(2e-15);
});
