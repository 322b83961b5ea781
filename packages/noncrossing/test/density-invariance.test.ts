import { Random, range } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { expectNear, tl } from './helpers';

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
