import { expect, it } from 'vitest';
import { expectClose, simulate, tl } from './helpers';

const estimates = (fit) => fit.coefficients.map(({ estimate }) => estimate);
const shared = { formula: 'y ~ x1 + x2', cluster: 'id', time: 'time', tau: 0.37 };
const weigh = (data) => data.toRows().map((row, i) => ({ ...row, w: 1 + (i % 3) }));

it.each([
  ['longitudinal', { method: 'pooled', inference: 'none' }, 1e-9],
  ['visit-weighted', { method: 'naive' }, 1e-9],
])('%s with %j minimises the weighted check loss', async (model, options, tolerance) => {
  const rows = weigh(await simulate({ subjects: 41 }));
  const copies = rows.flatMap((row, i) => Array.from({ length: row.w }, (_, k) => ({ ...row, id: 3 * i + k })));
  const weighted = await tl.fit(model, rows, { ...shared, ...options, weights: 'w' });
  expectClose(estimates(weighted), estimates(await tl.fit(model, copies, { ...shared, ...options })), tolerance);
});

it('weights the signs in the equations, whatever the unit of the weights', async () => {
  const rows = weigh(await simulate({ subjects: 400 })).map((row) => ({ ...row, y: row.y + 10 * Number(row.w === 1) }));
  const fit = (unit) =>
    tl.fit(
      'longitudinal',
      rows.map((row) => ({ ...row, w: unit * (row.w === 1 ? 1e-6 : 1) })),
      { ...shared, tau: 0.5, weights: 'w' },
    );
  const found = await fit(1);
  // The rows that were moved have all but no weight.
  [-0.5, 0.5, 1].forEach((truth, j) =>
    expect(Math.abs(estimates(found)[j] - truth)).toBeLessThan(3 * found.coefficients[j].stdError),
  );
  expectClose(estimates(await fit(1000)), estimates(found), 1e-6);
});

it.each([
  ['trajectory', { power: 0.5, maxKnots: 0 }, 1e-7],
  ['lms', {}, 1e-3],
])('%s takes a weight as that many copies of the row', async (model, options, tolerance) => {
  const rows = weigh(await simulate({ design: 'trajectory', subjects: 20 }));
  const copies = rows.flatMap((row) => new Array(row.w).fill(row));
  const weighted = await tl.fit(model, rows, { ...shared, ...options, weights: 'w' });
  expectClose(estimates(weighted), estimates(await tl.fit(model, copies, { ...shared, ...options })), tolerance);
});
