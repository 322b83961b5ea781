import { createRuntime, parseLinearRelations, parseOptions } from '@tauline/core';
import { differenced, estimate, indexLikelihood, likelihoodOptions, maximise } from '@tauline/likelihood';
import { logGamma } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';

// Long's (1997) Poisson regression. The expected values are those that SAS prints, and R's glm and sandwich give.
const { x, y, names } = createRuntime()
  .context()
  .design(readData('long97-articles'), { formula: 'art ~ fem + mar + kid5 + phd + ment' });
const logFactorials = y.map((count) => logGamma(count + 1));
const logPoisson = (i, [eta]) => y[i] * eta - Math.exp(eta) - logFactorials[i];
const model = { rows: y.length, predictors: [{ x }], parameters: names.map((name) => ({ name, start: 0 })) };
const poisson = indexLikelihood({
  ...model,
  row(i, eta, _order, first, second) {
    second[0] = -Math.exp(eta[0]);
    first[0] = y[i] + second[0];
    return logPoisson(i, eta);
  },
});

async function fit(options = {}, likelihood = poisson) {
  const warnings = [];
  return {
    ...(await estimate(
      likelihood,
      parseOptions(likelihoodOptions, options, 'a test'),
      createRuntime().runContext({}, warnings),
    )),
    warnings,
  };
}

const optimizers = [
  'newton',
  'ridged-newton',
  'trust-region',
  'quasi-newton',
  'double-dogleg',
  'conjugate-gradient',
  'nelder-mead',
];

describe.each(optimizers)('%s', (optimizer) => {
  it('finds the printed estimates', async () => {
    const { coefficients, statistics, warnings } = await fit({ optimizer });
    expect(coefficients.map((row) => row.estimate.toPrecision(4))).toEqual([
      '0.3046',
      '-0.2246',
      '0.1552',
      '-0.1849',
      '0.01282',
      '0.02554',
    ]);
    expect([statistics.logLikelihood.toFixed(3), statistics.bic.toFixed(0), warnings]).toEqual([
      '-1651.056',
      '3343',
      [],
    ]);
  });

  it('honours a binding restriction and ignores a slack one', async () => {
    const { statistics, tables } = await fit({ optimizer, restrict: ['ment <= 0.02', '-1 < phd < 1'] });
    expect(statistics.logLikelihood.toFixed(3)).toBe('-1654.694');
    expect(tables.restrictions.toRows()).toMatchObject([
      { multiplier: expect.closeTo(1281.7, 1), stdError: expect.closeTo(463.6, 1) },
    ]);
  });

  it("finds the top of Rosenbrock's valley from values alone, and within a bound", async () => {
    const evaluate = ([a, b]) => ({ value: -100 * (b - a * a) ** 2 - (1 - a) ** 2 });
    for (const upper of [2, 0.5]) {
      const { theta, converged } = await maximise(
        {
          parameters: [
            { name: 'a', start: -1.2, upper },
            { name: 'b', start: 1 },
          ],
          evaluate,
        },
        { optimizer },
      );
      expect([converged, ...theta]).toEqual([
        true,
        expect.closeTo(Math.min(1, upper), 5),
        expect.closeTo(Math.min(1, upper) ** 2, 5),
      ]);
    }
  });
});

it.each([
  ['hessian', 0.002006, 6],
  ['outer-product', 0.0011643, 7],
  ['sandwich', 0.0038178, 7],
])('has the %s standard error, with exact or differenced derivatives', async (inference, expected, digits) => {
  for (const likelihood of [poisson, indexLikelihood({ ...model, row: differenced(logPoisson) })]) {
    expect((await fit({ inference }, likelihood)).coefficients[5].stdError).toBeCloseTo(expected, digits);
  }
});

it('makes the three tests', async () => {
  const { tables } = await fit({ test: 'mar = phd = 0', testMethod: ['wald', 'lagrange', 'likelihood-ratio'] });
  expect(tables.tests.toRows().map(({ statistic, df }) => [statistic.toFixed(4), df])).toEqual([
    ['6.4501', 2],
    ['6.4605', 2],
    ['6.4804', 2],
  ]);
});

it('says what is wrong', async () => {
  await expect(fit({ restrict: ['mar + phd = 1', 'mar < 0, phd < 0'] })).rejects.toThrow('cannot all hold');
  await expect(fit({ restrict: 'mar * phd = 1' })).rejects.toThrow('linear');
  await expect(fit({ test: 'mnet' })).rejects.toThrow('Did you mean "ment"?');
  expect((await fit({ maxIterations: 1 })).warnings[0].message).toContain('maxIterations');
});

it('reads names as they are printed', () => {
  const [relation] = parseLinearRelations('(Intercept) - 2 a[x-1] <= 3 - a/4', ['a', 'a[x-1]', '(Intercept)']);
  expect([...relation.coefficients, relation.value, relation.equality]).toEqual([-0.25, 2, -1, -3, false]);
});
