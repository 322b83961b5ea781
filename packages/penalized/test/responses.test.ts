import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { distance, estimate, estimates, selected, simulate, tl } from './fixtures';

const random = new Random(5);
const base = simulate(random, 61, 5, [2]);
const data = { ...base, z: base.x2.map((value) => 1000 - 2 * value + random.normal()) };
const common = { formula: 'y ~ . - z', penalty: 'across-levels', responses: 'z' } as const;

it('gives several responses their separate lasso fits under the L1 norm, with the errors of their refits', async () => {
  const options = { tau: [0.3, 0.7], lambda: 0.08, refit: true };
  const joint = await tl.fit('penalized', data, { ...common, ...options, norm: 'l1' });
  const alone = await tl.fit('penalized', data, { formula: 'z ~ . - y', ...options });
  const own = joint.coefficients.filter(({ term }) => term.startsWith('z:'));
  for (const field of ['estimate', 'stdError'])
    expect(
      distance(...([own, alone.coefficients].map((rows) => rows.map((row) => row[field] ?? 0)) as [never, never])),
    ).toBeLessThan(1e-7);
  expect(joint.statistics[3]).toMatchObject({
    response: 'z',
    loss: expect.closeTo(Number(alone.statistics[1].loss), 8),
  });
  const predicted = tl.load(joint.toJSON()).predict(data).columns.numbers('z.q0.7');
  expect(distance(predicted, alone.predict(data).quantiles[1])).toBeLessThan(1e-7);
});

it('fits a response and its mirror image as the lasso at λ/√2', async () => {
  const joint = await tl.fit('penalized', { ...data, z: data.y.map((y) => -y) }, { ...common, lambda: 0.1 });
  const alone = estimates(await tl.fit('penalized', base, { formula: 'y ~ .', lambda: 0.1 / Math.SQRT2 }));
  expect(distance(estimates(joint), [...alone, ...alone.map((value) => -value)])).toBeLessThan(1e-5);
});

it.each([{ folds: 3 }, { validation: data }])('tunes one support for all responses', async (options) => {
  const fit = await tl.fit('penalized', data, { ...common, pathLength: 6, ...options });
  const terms = selected(fit).filter((term) => term !== 'z:(Intercept)');
  expect(terms.slice(terms.length / 2)).toEqual(terms.slice(0, terms.length / 2).map((term) => `z:${term}`));
  expect(estimate(fit, 'x1')).toBeGreaterThan(1.5);
  expect(estimate(fit, 'z:x2')).toBeLessThan(-1.5);
});

it.each([
  [{ formula: 'y ~ x1 + z' }, 'also a covariate'],
  [{ responses: ['z', 'y'] }, 'given twice'],
  [{ penalty: 'lasso' }, 'does not apply'],
])('refuses the responses with %j', (options, message) =>
  expect(tl.fit('penalized', data, { ...common, ...options } as never)).rejects.toThrow(message),
);
