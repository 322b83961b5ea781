import { Random, range } from '@tauline/numeric';
import { crossValidate, score } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { codesOf, formula, quantilesOf, rawRows, reloaded, tau, tl } from './fixtures';

const DAY = 86_400_000;
const rows = rawRows(500);

describe.each([
  ['boosted', { learningRate: 0.3, patience: 8 }],
  ['forest', { trees: 25 }],
])('%s', (model, quick) => {
  const fit = (data, options) => tl.fit(model, data, { ...quick, ...options });

  it('loses no row to a missing covariate, and learns from its absence, through a function too', async () => {
    const data = range(300).map((i) => ({ x: i % 3 ? i : null, empty: null, y: (i % 3 ? 0 : 10) + (i % 7) / 70 }));
    for (const own of ['y ~ .', 'y ~ log(x)']) {
      const found = await fit(data, { formula: own });
      const prediction = reloaded(found).predict({ x: [null, 50, 250], empty: [1, null, null] });
      expect([found.rowsDropped, found.warnings, prediction.warnings]).toEqual([0, [], []]);
      expect([...prediction.quantiles[0]].map(Math.round)).toEqual([10, 0, 0]);
    }
    const { fit: tuned } = await crossValidate(tl, model, data, { ...quick, formula: 'y ~ x' }, { folds: 2 });
    expect(tuned.rowsUsed).toBe(300);
  });

  it('takes an unseen level as missing, and says so', async () => {
    const found = await fit(rows, { formula });
    const prediction = found.predict([null, 'new'].map((group) => ({ ...rows[0], group })));
    expect(prediction.quantiles[0][1]).toBe(prediction.quantiles[0][0]);
    expect(prediction.warnings).toEqual([{ code: 'unseen-level', message: expect.stringMatching(/"group".*\(new\)/) }]);
  });

  it('learns from a thousand levels, is not misled by another thousand, and leaves out an identifier', async () => {
    const random = new Random(1);
    const draw = (i) => {
      const shop = random.integer(1000);
      return { id: `r${i}`, shop: `s${shop}`, noise: `n${random.integer(1000)}`, y: 6 * (shop % 2) + random.normal() };
    };
    const found = await fit(range(6000).map(draw), { formula: 'y ~ .', tau });
    expect(codesOf(found)).toContain('many-levels');
    const [{ loss, coverage }] = score(found, range(2000).map(draw)).statistics;
    // The true quantiles lose 0.2, and the best that ignore the shop lose 0.6.
    expect(loss).toBeLessThan(0.4);
    expect(Math.abs(coverage - 0.9)).toBeLessThan(0.04);
  });

  it.each([(date) => date, (date) => date.toISOString().slice(0, 10)])('finds the weekend in dates', async (write) => {
    const days = range(214).map((k) => new Date(Date.UTC(2024, 0, 1) + k * DAY));
    const data = days.map((day, k) => ({ day: write(day), y: (k % 7 > 4 ? 10 : 0) + Math.sin(k) / 10 }));
    const found = reloaded(await fit(data.slice(0, 200), { formula: 'y ~ day', covariateShare: 1 }));
    expect(quantilesOf(found, data.slice(200))[0].map((value) => value > 5)).toEqual(
      data.slice(200).map(({ y }) => y > 5),
    );
  });

  it("predicts a transformed response on its own scale, and keeps what the formula's functions learnt", async () => {
    const data = rows.map((row) => ({ ...row, price: Math.exp(row.y) }));
    const found = reloaded(await fit(data, { formula: 'log(price) ~ scale(a) + poly(b, 2)' }));
    const [logs] = quantilesOf(found, data);
    expect(quantilesOf(found, data.slice(0, 3), { scale: 'response' })[0]).toEqual(logs.slice(0, 3).map(Math.exp));
  });

  it('holds out whole clusters, so that the band covers new ones', async () => {
    const random = new Random(2);
    const draw = (count, size) =>
      range(count).flatMap((id) => {
        const own = { id, a: random.uniform(), b: random.uniform() };
        const effect = random.normal();
        return range(size).map(() => ({ ...own, y: effect + 0.1 * random.normal() }));
      });
    const data = draw(120, 8);
    const others = draw(1000, 1);
    const covered = async (options) =>
      score(await fit(data, { formula: 'y ~ a + b', tau, ...options }), others).statistics[0].coverage;
    expect(await covered({})).toBeLessThan(0.8);
    expect(await covered({ cluster: 'id' })).toBeGreaterThan(0.8);
  });

  it('holds out the latest rows, whatever their order', async () => {
    const data = new Random(3).shuffle(range(500).map((t) => ({ t, y: t })));
    const [{ heldOutRows, rawShareBelow }] = (await fit(data, { formula: 'y ~ t', time: 't', tau: 0.9 })).statistics;
    expect([heldOutRows, rawShareBelow]).toEqual([100, 0]);
  });

  it('is not moved by how far out an outlier lies, and fits a constant response', async () => {
    const constant = await fit({ x: range(50), y: range(50).fill(7) }, { formula: 'y ~ x', tau });
    expect(quantilesOf(constant, { x: [3] })).toEqual([[7], [7], [7]]);
    const wild = await fit([...rows, { ...rows[0], y: 1e200 }], { formula });
    expect(score(wild, rawRows(500, 2)).statistics[0].loss).toBeLessThan(0.55);
  });

  it('ranks the covariates, and shows how the quantiles depend on them', async () => {
    const data = range(400).map((i) => ({ idle: Math.sin(i), x: i % 20, y: 2 * (i % 20) + Math.cos(i * i) / 5 }));
    const found = await fit(data, { formula: 'y ~ .', chartTerms: 'x', covariateShare: 1 });
    expect(found.tables.importance.toRows().map(({ term }) => term)).toEqual(['x', 'idle']);
    const dependence = found.rowTables.dependence.toRows();
    expect(dependence).toHaveLength(20);
    for (const { value, estimate } of dependence) expect(Math.abs(estimate - 2 * value)).toBeLessThan(0.5);
    expect(Object.keys(found.charts).slice(0, 3)).toEqual(['dependence', 'importance', 'calibration']);
  });

  it.each([
    [{ formula: 'y ~ a + offset(b)' }, /no offset/],
    [{ formula: 'y ~ log(a - 0.5)' }, /not a number in row/],
    [{ formula: 'y ~ far' }, /"far" is Infinity in row 3/],
    [{ formula: 'y ~ a', cluster: 'one' }, /only one cluster/],
    [{ formula: 'y ~ a', chartTerms: 'b' }, /no covariate/],
  ])('refuses %j', (options, message) => {
    const data = rows.map((row, i) => ({ ...row, far: i === 2 ? Infinity : null, one: 1 }));
    return expect(fit(data, options)).rejects.toThrow(message);
  });
});
