import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { benchmark, errors, estimates, expectNear, tl } from './helpers';

const random = new Random(1);
const rows = benchmark(random, 23, 5).map((row) => ({ ...row, w: 1 + random.integer(3) }));
const copies = rows.flatMap((row) => new Array(row.w).fill(row));
const shared = { formula: 'y ~ x + (1 | id)', tau: 0.37, inference: 'none' };

it.each([
  ['mixed', { method: 'lqmm' }],
  ['mixed', { method: 'lqmm', nodes: 9, starts: 10 }],
  ['mixed', { method: 'two-step' }],
  ['mixed', { method: 'canay' }],
  ['mixed', { method: 'koenker', lambda: 1.3 }],
  ['mixed', { method: 'fixed-effects' }],
  ['mixture', { components: 2 }],
  ['mixture', { components: 2, loss: 'huber' }],
])('%s with %j takes a weight as that many copies of the row', async (model, options) => {
  const weighted = await tl.fit(model, rows, { ...shared, ...options, weights: 'w' });
  const repeated = await tl.fit(model, copies, { ...shared, ...options });
  const figures = (fit) => [...estimates(fit), fit.statistics[0].logLikelihood ?? fit.statistics[0].objective];
  expectNear(figures(weighted), figures(repeated), 1e-5);
});

it('carries the weights through the draws of clusters', async () => {
  const options = { ...shared, inference: 'bootstrap', interval: 'normal', replicates: 5 };
  const weighted = await tl.fit('mixed', rows, { ...options, weights: 'w' });
  expectNear(errors(weighted), errors(await tl.fit('mixed', copies, options)), 1e-5);
});

it('refuses weights for a mixture whose rows are its units', async () => {
  await expect(tl.fit('mixture', rows, { formula: 'y ~ x', weights: 'w' })).rejects.toThrow('needs units');
});
