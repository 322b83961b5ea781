import { Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { codes, expectNear, expectPrinted, expectTable, pluck, reference, tl } from './helpers';

const without = (data, drop) => data.take([...Array(data.rowCount).keys()].filter((i) => !drop(i + 1)));
const states = readData('fatalities-panel');
const ragged = without(states, (row) => row % 5 === 2 || row % 13 === 0);
const fit = (options, data = ragged) =>
  tl.fit('panel', data, { formula: 'nfatal1517 ~ beertax + unemp', cluster: 'state', time: 'year', ...options });
const variances = ({ statistics: [row] }) =>
  [row.errorVariance, row.clusterVariance, row.timeVariance].filter((value) => value !== undefined);
const METHODS = ['fuller-battese', 'wansbeek-kapteyn', 'wallace-hussain', 'nerlove'];

it('gives the effects, errors and F test of least squares on indicators', async () => {
  const found = await fit({
    effectsOf: 'both',
    effectTable: true,
    test: 'beertax = unemp = 0',
    testMethod: ['f', 'wald', 'likelihood-ratio', 'lagrange'],
  });
  expectTable([...found.coefficients, ...found.tables.effects.toRows()], reference.dummies);
  const [f, wald, ratio, lagrange] = found.tables.tests.numbers('statistic');
  expectNear([f, wald], [reference.f, 2 * reference.f]);
  expect(ratio).toBeGreaterThan(lagrange);
});

it('restricts the intercept and slopes as substitution does', async () => {
  const found = await fit({
    effectsOf: 'both',
    effectTable: true,
    restrict: ['(Intercept) = 10', 'beertax + unemp = 1'],
  });
  expectTable([found.coefficients[1], ...found.tables.effects.toRows()], reference.restricted);
  expect(found.coefficients[0].stdError).toBeNull();
  await expect(fit({ restrict: ['unemp = 1', 'unemp = 2'] })).rejects.toMatchObject({ code: 'infeasible' });
});

it("has plm's between fit, period effects and Hausman test", async () => {
  expectTable((await fit({ effects: 'between' })).coefficients, reference.between);
  expectTable((await fit({ effectsOf: 'time' })).coefficients.slice(1), reference.periods);
  expectNear((await fit({ effects: 'random' }, states)).tables.hausman.numbers('statistic').map(Math.abs), [
    reference.hausman,
  ]);
});

it.each([
  ['amemiya', 'wansbeek-kapteyn', 'cluster', ragged],
  ['walhus', 'wallace-hussain', 'cluster', ragged],
  ['amemiya2', 'wansbeek-kapteyn', 'both', ragged],
  ['walhus2', 'wallace-hussain', 'both', ragged],
  ['nerlove2', 'nerlove', 'both', states],
])("has plm's random effects: %s", async (name, varianceMethod, effectsOf, data) => {
  const [found, wanted] = [await fit({ effects: 'random', varianceMethod, effectsOf }, data), reference.random[name]];
  expectNear(variances(found), wanted.variances);
  // plm leaves the residual variance out of its errors for unbalanced two-way panels.
  const factor = effectsOf === 'both' && data === ragged ? found.statistics[0].rmse : 1;
  expectTable(found.coefficients, { ...wanted, stdError: wanted.stdError.map((value) => value * factor) });
});

it.each(['fixed', 'random', 'pooled'])("has plm's sandwich for %s", async (effects) =>
  expectTable(
    (await fit({ effects, inference: 'sandwich' })).coefficients.slice(Number(effects === 'fixed')),
    reference.sandwich[effects],
  ),
);

describe.runIf(hasExtraData)("Greene's costs", () => {
  const costs = (options, drop = []) =>
    tl.fit(
      'panel',
      without(readData('greene-cost', { extra: true }), (row) => drop.includes(row)),
      { formula: 'cost ~ production', cluster: 'firm', time: 'year', ...options },
    );

  it("match SAS's table", async () => {
    const found = await costs({ effects: 'random', effectsOf: 'both', varianceMethod: 'fuller-battese' });
    const [{ sse, df, rSquared }] = found.statistics;
    expectPrinted([...variances(found), sse, df, rSquared], '0.00875 0.0469 0.00906 0.348082 22.0 0.813624');
    expectPrinted(
      found.coefficients.flatMap((row) => [row.estimate, row.stdError]),
      '-2.99992 0.64778 0.74660 0.07618',
    );
    expectPrinted(found.tables.hausman.numbers('statistic'), '26.46');
    expectPrinted(
      pluck((await costs({ effectsOf: 'both', referenceLevel: 'last' })).coefficients, 'estimate'),
      '3.12307 0.19516',
    );
  });

  it.each([
    [{}, '0.67428'],
    [{ effectsOf: 'time' }, '0.90178'],
    [{ effects: 'between' }, '0.91107'],
    [{ effects: 'between', effectsOf: 'time' }, '0.74067'],
    [{ effects: 'pooled' }, '0.88799'],
  ])("have R's slope for %o", async (options, slope) =>
    expectPrinted([(await costs(options)).coefficients[1].estimate], slope),
  );

  it.each([
    [0, '.014303 .041372 .75955', '.008561 .043720 .007764 .74810 .07403'],
    [1, '.014303 .141835 .69650', '.008561 .818071 .014937 .47304 .09689'],
    [2, '.028387 .022888 .82891', '.025683 .023513 .002265 .83409 .04869'],
    [3, '.009536 .151165 .68062', '.004484 .929833 .050099 .32403 .10565'],
  ])('match the direct formulas when unbalanced, method %i', async (k, oneWay, twoWay) => {
    const [one, two] = await Promise.all(
      ['cluster', 'both'].map((effectsOf) =>
        costs({ effects: 'random', effectsOf, varianceMethod: METHODS[k] }, [2, 11, 24]),
      ),
    );
    expectPrinted([...variances(one), one.coefficients[1].estimate], oneWay);
    expectPrinted([...variances(two), two.coefficients[1].estimate, two.coefficients[1].stdError], twoWay);
  });
});

it('iterates when units and periods are both many, and finds planted slopes exactly', async () => {
  const random = new Random(1);
  const id = Float64Array.from({ length: 3000 }, (_, i) => Math.floor(i / 5));
  const t = id.map((g, i) => (g + [0, 1, 7, 60, 200][i % 5]) % 500);
  const x = id.map((g, i) => random.normal() + Math.sin(g) + t[i] / 50);
  const data = { id, t, x, y: x.map((value, i) => 2 * value + Math.sin(id[i]) + Math.sqrt(t[i])) };
  const found = await tl.fit('panel', data, { formula: 'y ~ x', cluster: 'id', time: 't', effectsOf: 'both' });
  expect(found.coefficients[1].estimate).toBeCloseTo(2, 11);
  found
    .predict(data)
    .toFrame()
    .numbers('mean')
    .forEach((value, i) => expect(value).toBeCloseTo(data.y[i], 9));
});

it('counts the degrees of freedom of a panel in two parts', async () => {
  const split = states.with({ year: states.numbers('year').map((year, i) => year + (i < 140 ? 10 : 0)) });
  const found = await fit({ effectsOf: 'both' }, split);
  const direct = await fit(
    { effects: 'pooled', formula: 'nfatal1517 ~ beertax + unemp + state + factor(year)' },
    split,
  );
  expect(codes(found)).toEqual(['disconnected']);
  expectTable(found.coefficients.slice(1), direct.coefficients.slice(1, 3));
});

it('sets a negative variance to 0, which gives the pooled fit', async () => {
  const data = { id: [1, 1, 2, 2, 3, 3, 4, 4], y: [1, 9, 8, 2, 3, 7, 6, 5] };
  const [found, pooled] = await Promise.all(
    ['random', 'pooled'].map((effects) => tl.fit('panel', data, { formula: 'y ~ 1', cluster: 'id', effects })),
  );
  expect(codes(found)).toEqual(['negative-variance']);
  expectTable(found.coefficients, pooled.coefficients);
});

it('names duplicate rows, absorbed regressors and unseen units', async () => {
  await expect(fit({}, states.take([0, 1, 2, 8, 1]))).rejects.toThrow(
    /Rows 2 and 5 both have "state" al and "year" 1983/,
  );
  const data = states.with({ size: Array.from(states.factor('state').codes, (code) => Math.sqrt(code + 0.1)) });
  for (const formula of ['nfatal1517 ~ size + unemp', 'nfatal1517 ~ 0 + size + unemp']) {
    const found = await fit({ formula }, data);
    expect([codes(found), found.coefficients.at(-2).estimate]).toEqual([['absorbed'], null]);
    expect(() => found.predict([{ state: 'xx', size: 1, unemp: 1 }])).toThrow(/"xx" in "state"/);
  }
});

it.each(METHODS)('%s follows a change of units or origin', async (varianceMethod) => {
  const options = { effects: 'random', effectsOf: 'both', varianceMethod };
  const plain = (await fit(options)).coefficients.slice(1);
  for (const scale of [1e-150, 1e150]) {
    const data = ragged.with({
      nfatal1517: ragged.numbers('nfatal1517').map((value) => value * scale),
      unemp: ragged.numbers('unemp').map((value) => value + 1.7e9),
    });
    const rows = (await fit(options, data)).coefficients.slice(1);
    expectTable(
      rows.map((row) => ({ estimate: row.estimate / scale, stdError: row.stdError / scale })),
      plain,
      1e-5,
    );
  }
});

it('leaves the intercept of fixed effects out of all that the sandwich gives', async () => {
  const options = { effects: 'fixed', inference: 'sandwich' };
  expect((await fit({ ...options, covariance: true })).tables.covariance.rowCount).toBe(2);
  expect((await fit(options)).warnings).toEqual([
    { code: 'no-inference', message: expect.stringContaining('The intercept has no standard error') },
  ]);
  await expect(fit({ ...options, test: '(Intercept) = 0' })).rejects.toThrow('cannot involve the intercept');
});
