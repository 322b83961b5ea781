import { Random, range } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { expectNear, leastGap, loss, tl } from './helpers';

const random = new Random(1);
const rows = range(120).map(() => {
  const x = 4 * random.uniform();
  const k = random.integer(3);
  return { x, g: 'abc'[k], y: 2 * x + k + (0.5 + x) * random.normal() };
});
const renamed = rows.map((row) => ({ ...row, g: { a: 'z', b: 'm', c: 'd' }[row.g] }));

async function quantiles(data, at, options) {
  const fit = await tl.fit('conditional-density', data, { formula: 'y ~ x + g', tau: [0.1, 0.9], ...options });
  const saved = tl.load(JSON.stringify(fit));
  return saved.predict(at).quantiles.flatMap((values) => [...values]);
}

it.each([{}, { method: 'yu-jones', formula: 'y ~ x' }])(
  'does not depend on the order of the rows: %o',
  async (options) => {
    expect(await quantiles(rows.toReversed(), rows, options)).toEqual(
      (await quantiles(rows, rows, options)).map((value) => expect.closeTo(value, 6)),
    );
  },
);

it('does not depend on the names of the levels', async () => {
  expectNear(await quantiles(renamed, renamed), await quantiles(rows, rows), 1e-6);
});

it.each(['bondell', 'liu-wu', 'he'])(
  'keeps order on the same box whichever level is the reference: %s',
  async (method) => {
    const tau = range(9).map((k) => (k + 1) / 10);
    const fit = (data) =>
      tl.fit('noncrossing', data.slice(0, 47), { formula: 'y ~ x + g', tau, method, inference: 'none' });
    const [first, second] = [await fit(rows), await fit(renamed)];
    expect(loss(second)).toBeCloseTo(loss(first), 8);
    const { lower, upper } = first.tables.domain.toRows()[0];
    const corners = [...'abc'].flatMap((g) => [lower, upper].map((x) => ({ x, g })));
    expect(leastGap(first.predict(corners))).toBeGreaterThan(-1e-9);
  },
);

it('has the loss of the hull of the corners that a factor can reach', async () => {
  const options = { formula: 'y ~ x + g', tau: range(9).map((k) => (k + 1) / 10), inference: 'none' };
  const data = rows.slice(0, 47);
  const domainPoints = [...'abc'].flatMap((g) => [0, 4].map((x) => ({ x, g })));
  const hull = await tl.fit('noncrossing', data, { ...options, domainPoints });
  const box = await tl.fit('noncrossing', data, { ...options, box: { x: [0, 4] } });
  const cube = await tl.fit('noncrossing', data, { ...options, box: { x: [0, 4], 'g[b]': [0, 1] } });
  expect(loss(box)).toBeCloseTo(loss(hull), 8);
  expect(loss(cube)).toBeGreaterThan(loss(box) + 1e-6);
});
