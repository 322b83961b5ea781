import { tauline } from '@tauline/all';
import { expect, it } from 'vitest';

const data = { site: [...'aaaaabbb'], days: [1, 2, 3, 4, 5, 7, 8, 9], status: [2, 2, 2, 1, 2, 1, 1, 1] };
const options = { formula: 'Surv(days, status) ~ 1', path: 'exact', inference: 'none' };

it('reads the coding of events from all the rows, so a group without one has no estimate', async () => {
  const fit = await tauline.fit('censored', data, { ...options, by: 'site' });
  expect(fit.groups.map(({ error }) => error?.code)).toEqual([undefined, 'too-few-events']);
  expect(fit.coefficients[0].estimate).toBe(3);
  await expect(tauline.fit('censored', data, { ...options, subset: 'site == "b"' })).rejects.toMatchObject({
    code: 'too-few-events',
  });
});

it('offers cures that work', async () => {
  const losses = {
    count: { family: 'poisson', mean: 800 },
    severity: { family: 'gamma', theta: 100, alpha: 2 },
    method: 'panjer',
  };
  await expect(tauline.simulate('compound', losses)).rejects.toThrow(/"maxCount" to "none"/);
  const { statistics } = await tauline.simulate('compound', { ...losses, maxCount: 'none', points: 1024 });
  expect(statistics.length).toBeGreaterThan(0);
  const tied = Array.from({ length: 200 }, (_, i) => ({ g: i % 2, y: i % 10 < 8 ? 3 : i % 7 }));
  const { warnings } = await tauline.fit('linear', tied, { formula: 'y ~ g', inference: 'kernel' });
  expect(warnings.find(({ code }) => code === 'no-inference').message).toMatch(/Try "bootstrap" inference/);
});
