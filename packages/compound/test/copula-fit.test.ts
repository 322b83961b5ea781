// The expected values come from tools/reference/copulas.R.
import { fromColumns, range } from '@tauline/numeric';
import { normalCdf, studentCdf } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { studentScores } from '../src/copula/fit/student-scores';
import { tl } from './helpers';

const reference = readReference('copulas');
const stocks = readData('eu-stocks');
const pair = stocks.select(['DAX', 'FTSE']).take(range(600));
const fit = (data, options) => tl.fit('copula', data, { formula: '~ .', ...options });

function expectFamily({ coefficients, statistics }, family, { estimates, logLikelihood }) {
  const own = coefficients.filter((row) => row.family === family);
  expect(own.map(({ estimate }, j) => estimate / estimates[j])).toEqual(estimates.map(() => expect.closeTo(1, 3)));
  expect(statistics.find((row) => row.family === family).logLikelihood).toBeCloseTo(logLikelihood, 4);
}

it('fits every family to four stock markets as R does, and selects the t', async () => {
  const found = await fit(stocks, { inference: 'none' });
  for (const [family, expected] of Object.entries(reference.families)) expectFamily(found, family, expected);
  expect(found.statistics[0]).toMatchObject({ family: 't', selected: true });
  expect(found.warnings).toEqual([]);
});

it('fits negative dependence, and says which families cannot', async () => {
  const found = await fit(pair, { formula: '~ DAX + I(-FTSE)', family: ['frank', 'clayton', 'gumbel'] });
  expectFamily(found, 'frank', reference.opposite);
  expect(found.warnings.map(({ message }) => message)).toEqual(
    ['clayton', 'gumbel'].map((family) => expect.stringContaining(`${family} copula ends on a bound`)),
  );
});

// The jackknife tends to overstate a variance, by a share that vanishes as the rows grow.
it.each(['gumbel', 'normal'])('gives the %s copula about the error of a jackknife that ranks anew', async (family) => {
  const [{ stdError }] = (await fit(pair, { family })).coefficients;
  expect(stdError / reference.jackknife[family]).toBeCloseTo(1, 1);
});

it.each([
  [{ family: 'clayton', theta: 30 }, [30]],
  [{ family: 'gumbel', theta: 20 }, [20]],
  [{ family: 'frank', theta: 60 }, [60]],
  [{ family: 't', correlation: -0.99, df: 2 }, [-0.99, 2]],
])('recovers the strong dependence of %j', async (copula, truth) => {
  const { uniforms } = await tl.simulate('copula', { ...copula, replicates: 1000 });
  const { coefficients, statistics } = await fit(uniforms);
  expect(statistics[0].family).toBe(copula.family);
  truth.forEach((value, j) =>
    expect(Math.abs(coefficients[j].estimate - value)).toBeLessThan(3 * coefficients[j].stdError),
  );
});

it('interpolates t quantiles to seven digits of their level', () => {
  const z = fromColumns(41, [range(41).map((k) => -0.1234 * k)]);
  for (const df of [1.1, 4, 200])
    studentScores(z, df).data.forEach((t, k) => expect(studentCdf(t, df) / normalCdf(z.data[k])).toBeCloseTo(1, 6));
});

it('predicts log densities that add up to about the likelihood', async () => {
  const found = await fit(pair, { family: 't' });
  const densities = found.predict(pair).columns.numbers('logDensity');
  expect(densities.reduce((sum, value) => sum + value) / found.statistics[0].logLikelihood).toBeCloseTo(1, 2);
});

it('hands a saved fit to the simulation', async () => {
  const found = await fit(stocks, { formula: '~ DAX + SMI + CAC', family: 't', inference: 'none' });
  const { tables, statistics } = await tl.simulate('copula', { fit: JSON.parse(JSON.stringify(found)) });
  const implied = (table) => table.select(['first', 'second', 'copulaKendall', 'upperTail']).toRows();
  expect(implied(tables.dependence)).toEqual(implied(found.tables.dependence));
  expect(statistics[0].df).toBe(found.coefficient('df').estimate);
  await expect(tl.simulate('copula', { fit: found, df: 3 })).rejects.toThrow(/"df" cannot be used with "fit"/);
  await expect(tl.simulate('copula', { fit: found, lines: { a: {} } })).rejects.toThrow(/DAX, SMI, CAC/);
});

it.each([
  ['DAX ~ FTSE', /nothing on the left/],
  ['~ DAX', /two or more variables/],
  ['~ DAX + exp(DAX)', /ranks of "exp\(DAX\)" follow/],
  ['~ DAX + I(FTSE > 0)', /holds categories/],
])('refuses %s', async (formula, message) => {
  await expect(fit(pair, { formula })).rejects.toThrow(message);
});
