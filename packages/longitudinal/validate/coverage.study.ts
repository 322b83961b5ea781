// The default intervals where the spread grows with x. Each allowance is two Monte Carlo errors.
import { auditCoverage, coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { tl } from '../test/helpers';

const [, smallClusters] = coverageDesigns.clustered;

it('covers with 50 subjects, without a warning', async () => {
  for (const cell of await auditCoverage(tl, 'longitudinal', {
    designs: [smallClusters],
    tau: [0.5, 0.9],
    runs: 500,
  })) {
    console.log(cell.design, cell.tau, cell.coverage);
    expect.soft(cell.verdict).toBe('passes');
    expect.soft(cell.warned).toBeLessThan(0.05);
  }
});
