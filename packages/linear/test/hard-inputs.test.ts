import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { codes, table, tl } from './helpers';

const fit = (data, formula, more = {}) => tl.fit('linear', data, { formula, inference: 'none', ...more });
const loss = async (...args) => (await fit(...args)).statistics[0].objective;

it.each(tl.solvers.map(({ name }) => name))("gives SAS's printed fit of its first example with %s", async (solver) => {
  const { coefficients, statistics } = await fit(readData('sas-example1'), 'y ~ x1 + x2', { solver });
  expect(coefficients.map(({ estimate }) => estimate.toFixed(4))).toEqual(['10.0364', '5.0106', '3.0294']);
  expect(statistics[0].objective.toFixed(4)).toBe('2441.1927');
});

it('names the aliased column of a singular design and fits the rest', async () => {
  const data = table(70, (random, i) => ({
    y: random.normal(),
    ...Object.fromEntries([...'abcdefg'].map((day, k) => [day, Number(i % 7 === k)])),
  }));
  const full = await fit(data, 'y ~ .');
  expect(full.coefficients.at(-1)).toMatchObject({ term: 'g', estimate: null });
  expect(full.warnings[0].message).toMatch(/"g"/);
  expect(full.statistics[0].objective).toBe(await loss(data, 'y ~ . - g'));
});

it('merges collapsing knots, with a warning', async () => {
  const data = table(50, (random, i) => ({ x: i < 30 ? 0 : random.uniform(), y: random.normal() }));
  const spline = await fit(data, 'y ~ bs(x, df = 10)');
  expect(spline.warnings[0].message).toMatch(/knot/);
  expect(spline.statistics[0].objective).toBeLessThan(await loss(data, 'y ~ x'));
});

it('says that the median of 1, 2, 3, 4 is not unique, and that of 1, 2, 2, 4 is', async () => {
  const even = await fit({ y: [1, 2, 3, 4] }, 'y ~ 1');
  expect([even.statistics[0].objective, codes(even)]).toEqual([2, ['not-unique']]);
  expect(codes(await fit({ y: [1, 2, 2, 4] }, 'y ~ 1'))).toEqual([]);
});

it('passes through the only row of a level among 200,000', async () => {
  const data = table(200_000, (random, i) => ({
    f: i === 99 ? 'z' : 'abc'[i % 3],
    g: 'uv'[i % 2],
    y: i === 99 ? 1e4 : random.normal(),
  }));
  expect((await fit(data, 'y ~ f + g', { tau: 0.9 })).predict([data[99]]).quantiles[0][0]).toBeCloseTo(1e4, 8);
});

it('reaches the same loss on a cubic in the row index as on the index rescaled', async () => {
  const data = table(12_000, (random, i) => ({ i, u: i / 12_000, y: Math.sin(i / 3000) + random.normal() }));
  const cubic = (name) => loss(data, `y ~ ${name} + I(${name}^2) + I(${name}^3)`, { tau: 0.1 });
  expect((await cubic('i')) / (await cubic('u'))).toBeCloseTo(1, 11);
});

it.each([
  [50, 1e-8, 5],
  [1.7e9, 1, 9],
])('does not call x = %d + k·%d singular', async (offset, step, digits) => {
  const data = table(25, (random, k) => ({ k, x: offset + k * step, y: k + random.normal() }));
  expect(codes(await fit(data, 'y ~ x', { tau: 0.3 }))).not.toContain('aliased');
  expect((await loss(data, 'y ~ x', { tau: 0.3 })) / (await loss(data, 'y ~ k', { tau: 0.3 }))).toBeCloseTo(1, digits);
});

it.each([0, 1, 50, NaN])('refuses the level %d', async (tau) => {
  await expect(fit({ y: [1] }, 'y ~ 1', { tau })).rejects.toThrow(tau === 50 ? 'Did you mean 0.5?' : 'between 0 and 1');
});

it('refuses weights that are all zero', async () => {
  await expect(fit({ y: [1, 2], w: [0, 0] }, 'y ~ 1', { weights: 'w' })).rejects.toThrow(/"w"/);
});

it('names an unseen level, and codes a lone seen one as in training', async () => {
  const regions = await fit(
    { y: [1, 2, 3, 11, 12, 13], region: ['north', 'north', 'north', 'south', 'south', 'south'] },
    'y ~ region',
  );
  expect(() => regions.predict({ region: ['west'] })).toThrow(/"region".*"west"|"west".*"region"/);
  expect(regions.predict({ region: ['south'] }).quantiles[0][0]).toBe(12);
});

it('warns of crossing quantiles, with rows, levels and a remedy', async () => {
  const data = table(30, (random) => Object.fromEntries([...'yabcde'].map((name) => [name, random.normal()])));
  const { warnings } = (await fit(data, 'y ~ .', { tau: Array.from({ length: 19 }, (_, k) => (k + 1) / 20) })).predict(
    data,
  );
  expect(warnings[0].message).toMatch(/rows \(\d+.*levels 0\.\d+ and 0\.\d+.*noncrossing/);
});

it('warns when the weights differ too much for the optimum to be proved', async () => {
  const y = Array.from({ length: 42 }, (_, i) => Math.sin(i));
  const group = y.map((_, i) => 'ab'[i % 2]);
  const weighed = (ratio) => fit({ y, group, w: y.map((_, i) => (i % 2 ? ratio : 1)) }, 'y ~ group', { weights: 'w' });
  expect(codes(await weighed(1e9))).toEqual([]);
  expect(codes(await weighed(1e18))).toEqual(['not-certified']);
});
