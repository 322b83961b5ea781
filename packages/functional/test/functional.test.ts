import { Frame } from '@tauline/core';
import { mean, Random, range } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { cosine, curve, gap, simulate, tl } from './fixtures';

const make = (more = {}) => simulate(new Random(1), { subjects: 60, visits: 6, points: 30, ...more });
const data = make();
const fit = (term, options = {}, rows = data) =>
  tl.fit('functional', rows, { formula: `y ~ ${term} + s(t, k = 5) + (1 | id)`, time: 't', ...options });
const average = (model, rows = data, options = {}) =>
  model.predict(rows, { randomEffects: false, ...options }).quantiles[0];
const rms = (a, b) => Math.sqrt(mean(Array.from(a, (value, i) => (value - b[i]) ** 2)));
const beta = (model) => model.rowTables.functions.numbers('estimate');
const base = await fit(curve(30));

it('recovers β, and the quantiles of an average subject', () => {
  for (const { x, estimate, stdError } of base.rowTables.functions.toRows())
    expect(Math.abs(estimate - cosine(x))).toBeLessThan(3 * stdError);
  expect(rms(average(base), data.numbers('location'))).toBeLessThan(0.3);
});

it('hardly changes β when the grid is twice as fine, and makes it straight under a huge penalty', async () => {
  const rows = make({ points: 99, noise: 0 });
  const odd = `curve(${range(50).map((h) => `x${2 * h + 1}`)}, grid = c(${1 / 99}, 1))`;
  const [coarse, fine] = await Promise.all([odd, curve(99)].map((term) => fit(term, { smoothing: 'none' }, rows)));
  expect(
    gap(
      beta(coarse),
      beta(fine).filter((_, h) => h % 2 === 0),
    ),
  ).toBeLessThan(0.02);
  const stiff = beta(await fit(curve(30), { lambda: { 'curve(x1:x30)': 1e12 } }));
  expect(stiff[0] + stiff[28]).toBeCloseTo(2 * stiff[14], 6);
});

it('reads a shuffled long table as it reads wide columns, gaps and all', async () => {
  const random = new Random(2);
  const gappy = data.with(
    Object.fromEntries(
      range(30).map((h) => [`x${h + 1}`, data.numbers(`x${h + 1}`).map((x) => (random.uniform() < 0.1 ? NaN : x))]),
    ),
  );
  const curves = random.shuffle(
    gappy.toRows().flatMap((row) => range(30).map((h) => ({ id: row.id, t: row.t, s: h + 1, x: row[`x${h + 1}`] }))),
  );
  const wide = await fit('curve("x*")', {}, gappy);
  const long = await fit('curve(x)', { curves, id: ['id', 't'], position: 's' });
  expect(wide.rowsUsed).toBe(360);
  expect(gap(average(long, data, { curves }), average(wide, gappy))).toBeLessThan(1e-8);
  expect(rms(average(wide, gappy), average(base))).toBeLessThan(0.05);
  expect(() => long.predict(data)).toThrow(/"curves" must give the long table/);
});

it('chooses few eigenfunctions, and recovers the intercept of curves that are 0', async () => {
  const model = await fit(curve(30), { representation: 'eigenfunction', explained: 0.999 });
  const tried = model.tables.components.toRows();
  const best = tried.reduce((a, b) => (b.criterion < a.criterion ? b : a));
  expect(model.statistics[0].components).toBe(best.components);
  expect(best.criterion).toBeCloseTo(best.edf * Math.log(best.edf) * Math.log(360) - 2 * best.logLikelihood, 8);
  const [own, ofSplines] = [model, base].map((each) => rms(average(each), data.numbers('location')));
  expect(Math.abs(own - ofSplines)).toBeLessThan(0.03);

  const plain = await fit(curve(30, ', varies = "both"'), {
    representation: 'eigenfunction',
    components: 3,
    smoothing: 'none',
  });
  const zero = data.with(Object.fromEntries(range(30).map((h) => [`x${h + 1}`, new Float64Array(360)])));
  expect(plain.coefficients[0].estimate).toBeCloseTo(mean(average(plain, zero)), 9);
  const alpha = plain.rowTables.targets.toRows().filter(({ term }) => term === 'intercept');
  expect(
    gap(
      alpha.map((row) => row.estimate),
      average(plain, zero),
    ),
  ).toBeLessThan(1e-9);
});

it('prices eigenfunctions by plain BIC and the Laplace likelihood on request', async () => {
  const options = { formula: 'y ~ curve(x1:x30)', representation: 'eigenfunction', explained: 0.9 };
  const [row] = (
    await tl.fit('functional', data, { ...options, criterion: 'bic', likelihood: 'laplace' })
  ).tables.components.toRows();
  const { objective } = (await tl.fit('functional', data, { ...options, components: 2, loss: 'check' })).statistics[0];
  expect(row.criterion).toBeCloseTo(3 * Math.log(360) + 2 * 360 * (1 + Math.log((4 * objective) / 360)), 5);
});

it('prefers, by AIC, the kind of effect that made the data', async () => {
  const rows = make({ beta: (s, t) => 2 * cosine(s) * t });
  const { tables } = await fit(curve(30), { compareForms: true }, rows);
  expect(tables.comparison.toRows().reduce((a, b) => (b.aic < a.aic ? b : a)).varies).toBe('both');
});

it('takes constant curves as a scalar covariate, beside another curve', async () => {
  const z = data.numbers('x7');
  const rows = data.with({ z, z1: z, z2: z, z3: z });
  const options = { smoothing: 'none', inference: 'none' };
  const flat = await fit('curve(x10:x30) + curve(z1:z3, varies = "none")', options, rows);
  const scalar = await fit('curve(x10:x30) + z', options, rows);
  expect(2 * flat.coefficients[1].estimate).toBeCloseTo(scalar.coefficients[1].estimate, 5);
  expect((await fit('curve(z1:z3, k = 3)', options, rows)).warnings.map(({ code }) => code)).toEqual(['aliased']);
});

it.each([1e150, 1e-150])('predicts the same from curves times %d', async (factor) => {
  const scaled = data.with(
    Object.fromEntries(range(30).map((h) => [`x${h + 1}`, data.numbers(`x${h + 1}`).map((x) => x * factor)])),
  );
  expect(gap(average(await fit(curve(30), {}, scaled), scaled), average(base))).toBeLessThan(1e-6);
});

it.each([
  ['x1', {}, /no term such as curve/],
  ['curve(x1:x99)', {}, /no column "x99"/],
  ['curve(x1)', {}, /at least 3 columns/],
  ['curve(log(x1))', {}, /name the columns/],
  ['curve(x1:x30, varies = both)', {}, /word in quotes/],
  ['curve(x1:x30, varies = "both")', { time: undefined }, /"time" must name/],
  ['curve(x1:x30, grid = c(1, 2, 3))', {}, /each of the 30 columns/],
  ['curve(x1:x30)', { components: 3 }, /needs the representation/],
])('refuses %s with a reason', (term, options, message) => expect(fit(term, options)).rejects.toThrow(message));

it('refuses curves that are all the same', () => {
  const same = Frame.from(
    range(20).map((i) => ({ y: i, ...Object.fromEntries(range(9).map((h) => [`x${h}`, h * h])) })),
  );
  return expect(tl.fit('functional', same, { formula: 'y ~ curve(x0:x8)' })).rejects.toThrow(
    /All 20 curves are the same/,
  );
});

it.runIf(hasExtraData)(
  'keeps the scans with gaps, and finds that a higher profile goes with a higher score',
  async () => {
    const model = await tl.fit('functional', readData('dti-cca-pasat', { extra: true }), {
      formula: 'pasat ~ curve(cca1:cca93) + (1 | id)',
    });
    expect(model.rowsUsed).toBe(340);
    expect(model.tables.targets.toRows().find(({ term }) => term === '0.8 less 0.2').lower).toBeGreaterThan(0);
  },
);
