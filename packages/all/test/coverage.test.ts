// The quick part of the coverage audit. `npm run validate` runs the whole of it.
import { tauline } from '@tauline/all';
import { auditCoverage, coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';

it.each([
  ['linear', 'growing spread, 300 rows'],
  ['linear', 'ties, 300 rows'],
  ['linear', 'a level of 30 in 1200 rows'],
  ['smoothed', 'growing spread, 100 rows'],
])('%s covers or warns with %s', async (model, name) => {
  const designs = coverageDesigns.independent.filter((design) => design.name === name);
  const cells = await auditCoverage(tauline, model, { designs, runs: 80 });
  expect(cells.map(({ verdict }) => verdict)).toEqual(['passes', 'passes', 'passes']);
});
