// The default intervals where the spread grows with x. Each allowance is two Monte Carlo errors.
import { contrast } from '@tauline/inference';
import { normalQuantile } from '@tauline/numeric/special';
import { auditCoverage, coverageDesigns, study } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { tl } from '../test/fixtures';

const RUNS = 200;
const [, smallClusters] = coverageDesigns.randomIntercepts;
const [sine] = coverageDesigns.curved;

it.each([smallClusters, sine])('covers without a warning on $name', async (design) => {
  for (const cell of await auditCoverage(tl, 'additive', { designs: [design], tau: [0.5, 0.9], runs: RUNS })) {
    console.log(cell.design, cell.tau, cell.coverage);
    expect.soft(cell.verdict).toBe('passes');
    expect.soft(cell.warned).toBeLessThan(0.05);
  }
});

it('covers the differences between two levels', async () => {
  const [middle, high] = [0.5, 0.9].map((tau) => smallClusters.truth(tau));
  const terms = Object.keys(middle);
  const results = await study(
    { truth: terms.map((term) => high[term] - middle[term]), replicates: RUNS },
    async (random) => {
      const fit = await tl.fit('additive', smallClusters.draw(random), { ...smallClusters.options, tau: [0.5, 0.9] });
      return terms.flatMap((term) => contrast(fit, `${term}@0.9 - ${term}@0.5`));
    },
  );
  for (const [j, { coverage, bias, sd, width }] of results.entries()) {
    const ratio = width.value / (2 * normalQuantile(0.975)) / Math.hypot(bias.value, sd.value);
    console.log(terms[j], coverage, 'error over the true root mean square', ratio);
    expect.soft(coverage.value).toBeGreaterThan(0.9 - 2 * Math.sqrt((0.9 * 0.1) / RUNS));
  }
});
