// The default intervals where the spread grows with x. Each allowance is two Monte Carlo errors.
import { auditCoverage, coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { tl } from '../test/helpers';

const [, smallClusters] = coverageDesigns.randomIntercepts;

it('covers at an outer level of small clusters, without a warning', async () => {
  const [cell] = await auditCoverage(tl, 'mixed', { designs: [smallClusters], tau: [0.9], runs: 100 });
  console.log(cell.design, cell.tau, cell.coverage);
  expect(cell.verdict).toBe('passes');
  expect(cell.warned).toBeLessThan(0.05);
});
