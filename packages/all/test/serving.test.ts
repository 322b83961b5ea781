import { tauline as tl } from '@tauline/all';
import { contrast } from '@tauline/inference';
import { describe, expect, it } from 'vitest';

const rows = Array.from({ length: 300 }, (_, i) => ({
  x: 1 + i,
  zone: `z${i % 10}`,
  late: i % 3 === 0,
  code: i % 4,
  at: new Date(Date.UTC(2024, 0, 1, 7 * i)),
  y: 20 + i + 9 * Math.sin(i * i) + (i % 10),
}));
const good = { ...rows[4] };
const tau = [0.1, 0.9];
const first = ({ quantiles }) => [...quantiles[0]];
const alone = (fit, row, options) => fit.predict([row], options).quantiles.map(([value]) => value);

describe('bad rows', () => {
  const batch = [
    good,
    { ...good, zone: 'new' },
    { ...good, x: 0 },
    { ...good, x: null },
    rows[9],
    { ...good, zone: 'other' },
  ];

  it.each([
    ['linear', { formula: 'y ~ log(x) + zone' }],
    ['linear', { formula: 'y ~ cut(x, c(0, 100, 300)) + as.numeric(factor(zone))' }],
    ['linear', { formula: 'y ~ log(x)', by: 'zone' }],
    ['additive', { formula: 'y ~ s(log(x)) + zone' }],
    ['rearranged', { formula: 'y ~ log(x) + zone', tau }],
  ])('cost only their own results, in %s with %j', async (model, options) => {
    const fit = await tl.fit(model, rows, options);
    expect(() => fit.predict(batch)).toThrow();
    const found = fit.predict(batch, { badRows: 'missing' });
    const [a, b] = first(fit.predict([good, rows[9]]));
    expect(first(found)).toEqual([a, NaN, NaN, NaN, b, NaN]);
    const counts = found.warnings.map(({ message }) => Number(/No result for (\d+)/.exec(message)?.[1] ?? 0));
    expect(counts.reduce((sum, count) => sum + count)).toBe(4);
    expect(first(fit.predict([batch[1]], { badRows: 'missing' }))).toEqual([NaN]);
  });

  it('are named by their place among all the rows, with the cure', async () => {
    const fit = await tl.fit('linear', rows, { formula: 'y ~ log(x) + zone' });
    expect(() => fit.predict(batch)).toThrow(/"new" in row 2.*set "badRows" to "missing"/);
    const { warnings } = fit.predict(batch, { badRows: 'missing', interval: true });
    expect(warnings.map(({ code }) => code)).toEqual(['unseen-level', 'not-finite', 'missing-inputs']);
    expect(warnings[1].message).toContain('in row 3');
    const grouped = await tl.fit('linear', rows, { formula: 'y ~ log(x)', by: 'zone' });
    expect(() => grouped.predict([rows[0], rows[1], batch[2]])).toThrow('in row 3');
  });

  it('follow the policy that was saved with the fit, unless the call has its own', async () => {
    const fit = tl.load(JSON.stringify(await tl.fit('linear', rows, { formula: 'y ~ x + zone', badRows: 'missing' })));
    expect(first(fit.predict(batch))[1]).toBeNaN();
    expect(fit.scorer()(batch[1])).toEqual([NaN]);
    expect(() => fit.predict(batch, { badRows: 'refuse' })).toThrow('has not seen');
    expect(() => fit.predict([good, batch[3]], { badRows: 'strict' })).toThrow(/missing values in "x".*row 2/);
  });

  it('keep their places where a formula has lags', async () => {
    const fit = await tl.fit('linear', rows, { formula: 'y ~ lag(y) + zone' });
    const expected = first(fit.predict(rows.slice(0, 5))).with(2, NaN);
    expect(first(fit.predict(rows.slice(0, 5).with(2, { ...rows[2], zone: 'new' }), { badRows: 'missing' }))).toEqual(
      expected,
    );
    expect(() => fit.scorer()).toThrow('reads earlier rows');
  });

  it('do not hide a fault of the whole table', async () => {
    const fit = await tl.fit('linear', rows, { formula: 'y ~ x + zone', badRows: 'missing' });
    expect(() => fit.predict([{ x: 1, zon: 'z1' }])).toThrow('no column "zone"');
    expect(() => fit.scorer()({ x: 1, zon: 'z1' })).toThrow('no column "zone"');
  });
});

describe('a scorer', () => {
  it.each([
    [{ formula: 'y ~ x * zone + late + factor(code) + offset(x / 2)' }],
    [{ formula: 'y ~ ns(x, 3):late + poly(x, 2):ns(code, 2) + hour(at) + weekday(at) + I(2 * x)' }],
    [{ formula: 'y ~ x', by: ['late', 'code'] }],
    [{ formula: 'log(y) ~ x * zone' }, { scale: 'response', sort: true }],
  ])('gives the numbers of predict for %j', async (options, asked) => {
    const fit = await tl.fit('linear', rows, { ...options, tau, inference: 'none' });
    const score = fit.scorer(asked);
    for (const row of [...rows.slice(0, 24), { ...good, x: -900 }]) {
      const expected = alone(fit, row, asked).map((value) => expect.closeTo(value, 6));
      expect(score(row)).toEqual(expected);
      expect(score(JSON.parse(JSON.stringify(row)))).toEqual(expected);
      expect(score({ ...row, x: `${row.x}.0`, code: String(row.code) })).toEqual(expected);
    }
  });

  it('gives no NaN that was not asked for', async () => {
    const fit = await tl.fit('linear', rows, { formula: 'y ~ log(x) + zone', tau });
    const warnings = [];
    const lenient = fit.scorer({ badRows: 'missing', onWarning: ({ code }) => warnings.push(code) });
    for (const fault of [{ zone: 'new' }, { x: 0 }, { x: null }]) {
      expect(() => fit.scorer()({ ...good, ...fault })).toThrow('To get NaN instead');
      expect(lenient({ ...good, ...fault })).toEqual([NaN, NaN]);
    }
    expect(warnings).toEqual(['unseen-level', 'not-finite', 'missing-inputs']);
    expect(() => fit.scorer()({ ...good, x: 'far' })).toThrow('"far"');
    expect(() => fit.scorer()(null)).toThrow('must be an object');
    expect(() => fit.scorer({ interval: true })).toThrow('not for a scorer');
  });

  it('lets trees score missing values and new levels', async () => {
    const fit = await tl.fit('boosted', rows, { formula: 'y ~ x + zone', tau, rounds: 10 });
    const score = fit.scorer();
    for (const row of [good, { x: null, zone: 'z1' }, { x: 3, zone: 'new' }, rows[7]])
      expect(score(row)).toEqual(alone(fit, row));
  });
});

it('a slim fit predicts, is small, and says what it lacks', async () => {
  const fit = await tl.fit('linear', rows, { formula: 'y ~ x + zone', tau, inference: 'bootstrap', replicates: 50 });
  const saved = JSON.stringify(fit.slim());
  expect(saved.length).toBeLessThan(JSON.stringify(fit).length / 4);
  const slim = tl.load(saved);
  expect(slim.predict(rows).quantiles).toEqual(fit.predict(rows).quantiles);
  expect(slim.charts).toEqual({});
  expect(() => slim.predict(rows, { interval: true })).toThrow('is slim');
  expect(() => contrast(slim, 'x')).toThrow('is slim');
});
