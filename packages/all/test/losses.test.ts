import { tauline as tl } from '@tauline/all';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';

const saved = (fit) => JSON.parse(JSON.stringify(fit));

it("the mean total of saved fits is the sum of each entity's mean count times its mean loss", async () => {
  const count = await tl.fit('count', readData('long97-articles'), {
    formula: 'art ~ fem + ment',
    family: 'nb2',
    zeroFormula: '~ ment',
  });
  const severity = await tl.fit('severity', readData('sev-regression'), {
    formula: 'y ~ x1',
    family: ['gamma', 'lognormal'],
  });
  const data = { fem: [0, 1, 1], ment: [3, 10, 0], x1: [0.2, 0.5, 0.9] };
  const counts = count.predict(data).columns.numbers('mean');
  const run = await tl.simulate('compound', {
    count: saved(count),
    severity: saved(severity),
    family: 'all',
    data,
    replicates: 20_000,
    perturbations: 2,
  });
  expect(run.statistics.map((row) => row.severity)).toEqual(['gamma', 'lognormal']);
  for (const row of run.statistics) {
    const sizes = severity.predict(data, { family: row.severity }).columns.numbers('mean');
    const expected = counts.reduce((total, mean, i) => total + mean * sizes[i], 0);
    expect(Math.abs(row.mean - expected)).toBeLessThan(4 * row.meanError);
  }
  expect(run.warnings).toEqual([]);
});

it('each group uses its own fit, and one without a fit is skipped aloud', async () => {
  const claims = { region: ['a', 'a', 'a', 'b', 'b', 'b'], y: [1, 2, 3, 10, 20, 30] };
  const severity = await tl.fit('severity', claims, { formula: 'y ~ 1', family: 'exponential', by: 'region' });
  const run = await tl.simulate('compound', {
    count: { family: 'poisson', mean: 2 },
    severity,
    data: { region: ['b', 'c', 'a'] },
    method: 'normal',
  });
  expect(run.statistics.map(({ mean }) => Number(mean.toFixed(3)))).toEqual([4, 40]);
  expect(run.warnings.map(({ code }) => code)).toEqual(['group-skipped']);
});
