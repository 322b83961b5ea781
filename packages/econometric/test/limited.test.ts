// Printed figures come from SAS's tables or from direct maximisation in R.
import { Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { codes, expectNear, expectPrinted, expectTable, pluck, reference, term, tl } from './helpers';

const hours = readData('mroz-hours');
const y = hours.numbers('hours').map((value) => value / 1000);
const mroz = hours.with({
  y,
  works: Array.from(y, (value) => value > 0),
  grade: y.map((value) => Math.min(3, Math.ceil(value))),
});
const right = '~ education + experience + age + youngkids';
const fit = (options, response = 'y', data = mroz) =>
  tl.fit('limited', data, { formula: `${response} ${right}`, ...options });
const figures = (found, ...terms) => [
  found.statistics[0].logLikelihood,
  ...terms.map((name) => term(found, name).estimate),
];
const output = (found, data, outputs, name = outputs) => found.predict(data, { outputs }).toFrame().numbers(name);
const equipment = readData('equipment');
const frontier = (options, data = equipment) =>
  tl.fit('limited', data, {
    formula: 'log(valueadded) ~ log(capital) + log(labor)',
    family: 'production-frontier',
    ...options,
  });

it("has SAS's Tobit estimates, and AER's standard errors for them", async () => {
  const found = await tl.fit('limited', readData('mroz-subset'), { formula: 'hours ~ .', leftCensoring: 0 });
  const [{ logLikelihood, aic, bic }] = found.statistics;
  expectPrinted(
    [logLikelihood, aic, bic, ...pluck(found.coefficients, 'stdError')],
    '-74.93700 157.87400 161.20685 2850.25 191.887 38.363 442.67',
  );
  expectNear(pluck(found.coefficients, 'estimate'), [-5598.3, 373.123, 63.336, 1582.86], 2e-4);
  expect(found.tables.response.toRows()).toMatchObject([{ count: 17, leftCensored: 9, rightCensored: 0 }]);
});

it.each([
  ['tobit', { leftCensoring: 0 }, '-870.624 1.1337'],
  ['twoLimits', { leftCensoring: 0, rightCensoring: 2 }, '-852.149 1.2081'],
])("has AER's %s", async (name, options, printed) => {
  const found = await fit(options);
  expectPrinted(figures(found, 'sigma'), printed);
  expectTable(
    found.coefficients.slice(0, 5),
    { ...reference[name], stdError: reference[name].stdError.slice(0, 5) },
    1e-6,
  );
});

it("has glm's logit", async () =>
  expectTable((await fit({ family: 'logit' }, 'works')).coefficients, reference.logit, 1e-6));

it.each([
  ['probit', 'works', { family: 'probit' }, 1],
  ['ordinalProbit', 'grade', { family: 'probit' }, 3],
  ['ordinalLogit', 'grade', { family: 'logit' }, 3],
  ['scaled', 'grade', { family: 'probit', varianceFormula: '~ youngkids', varianceForm: 'exp' }, 3],
])("has clm's %s", async (name, response, options, cuts) => {
  const [found, { estimate, stdError, logLikelihood }] = [await fit(options, response), reference[name]];
  expectNear(figures(found), [logLikelihood], 1e-10);
  // clm has no intercept, and models the log of the scale, not of the variance.
  const restated = (values) => values.slice(cuts).map((value, j) => (j === 4 ? 2 * value : value));
  const slopes = found.coefficients.slice(1).filter((row) => !row.term.startsWith('threshold'));
  expectTable(slopes, { estimate: restated(estimate), stdError: restated(stdError) }, 1e-5);
  expectNear(
    pluck(found.coefficients.slice(5, 4 + cuts), 'estimate'),
    estimate.slice(1, cuts).map((cut) => cut - estimate[0]),
    1e-5,
  );
});

it('fits a truncated response, and counts the rows that it leaves out', async () => {
  const found = await fit({ leftTruncation: 0 });
  expectPrinted(figures(found, 'education', 'sigma'), '-438.462 -0.02272 0.8610');
  expect([found.rowsDropped, codes(found), found.rowTables.fitted.rowCount]).toEqual([325, ['rows-dropped'], 428]);
});

it.each([
  ['one-plus-exp', '-869.601 0.424'],
  ['exp', '-869.544 0.258'],
  ['one-plus-linear', '-869.485 0.332'],
  ['one-plus-square', '-869.850 0.441'],
])('fits the variance form %s', async (varianceForm, printed) => {
  const [value, gamma] = figures(
    await fit({ leftCensoring: 0, varianceFormula: '~ youngkids', varianceForm }),
    'variance.youngkids',
  );
  // A squared form leaves the sign open.
  expectPrinted([value, varianceForm.endsWith('square') ? Math.abs(gamma) : gamma], printed);
});

it.each([
  ['linear', 1],
  ['square', 2],
])('the variance form %s is weighted least squares', async (varianceForm, power) => {
  const weighted = await fit({ weights: 'w' }, 'y', mroz.with({ w: mroz.numbers('age').map((age) => age ** -power) }));
  expectTable(
    (await fit({ varianceFormula: '~ age', varianceForm })).coefficients.slice(0, 5),
    weighted.coefficients.slice(0, 5),
    1e-6,
  );
});

it('reads limits by row, frequencies and a distant covariate', async () => {
  const { coefficients } = await fit({ leftCensoring: 0 });
  expectTable(
    (await fit({ leftCensoring: 'floor' }, 'y', mroz.with({ floor: y.map((value) => (value > 0 ? NaN : 0)) })))
      .coefficients,
    coefficients,
  );
  const twice = await fit({ leftCensoring: 0, frequency: 'f' }, 'y', mroz.with({ f: y.map(() => 4) }));
  expectTable(
    twice.coefficients,
    coefficients.map((row) => ({ ...row, stdError: row.stdError / 2 })),
    1e-6,
  );
  const shifted = (by) => mroz.with({ age: mroz.numbers('age').map((age) => age + by) });
  expectTable(
    (await fit({ leftCensoring: 0 }, 'y', shifted(1.7e9))).coefficients.slice(1),
    coefficients.slice(1),
    1e-6,
  );
  const [near, far] = await Promise.all([
    fit({ restrict: '(Intercept) - 1000 * age = 60', test: 'education = 0' }),
    fit({ restrict: '(Intercept) = 60', test: 'education = 0' }, 'y', shifted(1000)),
  ]);
  expectTable(far.coefficients.slice(1), near.coefficients.slice(1), 1e-6);
  expect(far.coefficients[0]).toMatchObject({ estimate: expect.closeTo(60, 8), stdError: null });
  expectNear(far.tables.tests.numbers('statistic'), near.tables.tests.numbers('statistic'), 1e-6);
});

describe('frontiers', () => {
  it.each([
    ['half-normal', '2.46952 0.1752 0.2215 0.8232 0.8178'],
    ['exponential', '2.86049 0.1714 0.1352 0.8691 0.8642'],
  ])('fit the %s law, with the efficiency of Alabama', async (inefficiency, printed) => {
    const found = await frontier({ inefficiency });
    expectPrinted(
      [
        ...figures(found, 'sigmaV', 'sigmaU'),
        ...['efficiency', 'jondrowEfficiency'].map((name) => output(found, equipment, name)[0]),
      ],
      printed,
    );
    const cost = await frontier({
      inefficiency,
      family: 'cost-frontier',
      formula: 'I(-log(valueadded)) ~ log(capital) + log(labor)',
    });
    expectTable(
      cost.coefficients,
      found.coefficients.map((row, j) => ({ ...row, estimate: j < 3 ? -row.estimate : row.estimate })),
      1e-6,
    );
  });

  it('fit the truncated normal, and say when it drifts to the exponential', async () => {
    expectPrinted(figures(await frontier({ inefficiency: 'truncated-normal', restrict: 'mu = -2' })), '2.79327');
    expect(codes(await frontier({ inefficiency: 'truncated-normal' }))).toContain('diverging');
  });

  it('fall back on least squares when the skew is wrong', async () => {
    const found = await frontier({ formula: 'log(valueadded / firms) ~ log(capital / firms) + log(labor / firms)' });
    expectPrinted(figures(found, 'sigmaU'), '7.84579 0.00000000');
    expect(codes(found)).toEqual(['wrong-skew']);
  });
});

it.each([
  [
    'limits and variance',
    (more) =>
      fit({
        leftTruncation: -0.5,
        leftCensoring: 0,
        rightCensoring: 2,
        rightTruncation: 6,
        varianceFormula: '~ youngkids',
        ...more,
      }),
  ],
  [
    'ordinal variance',
    (more) =>
      fit({ family: 'logit', varianceFormula: '~ youngkids', varianceForm: 'one-plus-linear', ...more }, 'grade'),
  ],
  ['half-normal', frontier],
  ['exponential', (more) => frontier({ inefficiency: 'exponential', ...more })],
  ['truncated normal', (more) => frontier({ inefficiency: 'truncated-normal', ...more }, skewed())],
])('the covariance is the curvature of the likelihood: %s', async (_, run) => {
  const found = await run({ covariance: true });
  // A step of h standard errors along a column of the covariance lowers the log likelihood by h²/2.
  for (const { term: name, stdError } of found.coefficients) {
    const along = found.tables.covariance.numbers(name);
    let drop = 0;
    for (const h of [-1e-3, 1e-3]) {
      const start = Object.fromEntries(
        found.coefficients.map((row, j) => [row.term, row.estimate + (h * along[j]) / stdError]),
      );
      drop += figures(found)[0] - figures(await run({ start, optimizer: 'none', inference: 'none' }))[0];
    }
    expect(drop / 1e-6).toBeCloseTo(1, 3);
  }
});

function skewed() {
  const random = new Random(1);
  const [capital, labor] = [0, 1].map(() => random.lognormals(new Float64Array(1000), 0, 1));
  return {
    capital,
    labor,
    valueadded: capital.map(
      (value, i) => value * labor[i] * Math.exp(0.2 * random.normal() - Math.abs(0.7 + random.normal())),
    ),
  };
}

it.each([
  [{ leftCensoring: 0, rightCensoring: 2 }, 'y', 'mean', ''],
  [{ leftTruncation: 0 }, 'y', 'mean', ''],
  [{ leftTruncation: 0, rightCensoring: 2, rightTruncation: 5 }, 'y', 'mean', ''],
  [{ family: 'logit' }, 'works', 'mean', ''],
  [{ family: 'probit', varianceFormula: '~ youngkids' }, 'grade', 'probabilities', '[2]'],
])('marginal effects are slopes of the prediction: %o', async (options, response, outputs, level) => {
  const [found, few] = [await fit(options, response), mroz.take([0, 1, 700])];
  const [below, above] = [-1e-4, 1e-4].map((h) =>
    output(
      found,
      few.with({ age: few.numbers('age').map((age) => age + h) }),
      outputs,
      level ? `probability${level}` : outputs,
    ),
  );
  expectNear(
    output(found, few, 'marginal', `marginal.age${level}`),
    above.map((value, i) => (value - below[i]) / 2e-4),
    1e-6,
  );
});

it('has a mean that is the average of the quantiles, even far outside the truncation', async () => {
  const found = await fit({ leftTruncation: 0, rightCensoring: 2 });
  const few = mroz.take([0, 1]).with({ age: [30, 2000] });
  const { quantiles } = found.predict(few, { tau: Array.from({ length: 2000 }, (_, k) => (k + 0.5) / 2000) });
  expectNear(
    output(found, few, 'mean'),
    [0, 1].map((i) => quantiles.reduce((total, each) => total + each[i] / 2000, 0)),
    1e-3,
  );
});

it.each(['probit', 'logit'])('reports separation in a %s', async (family) => {
  await expect(tl.fit('limited', mroz, { formula: 'works ~ age + y', family })).rejects.toMatchObject({
    code: 'separation',
  });
  const data = mroz.with({ top: y.map((value) => Number(value > 2.5)) });
  for (const response of ['works', 'grade']) {
    const found = await tl.fit('limited', data, { formula: `${response} ~ age + top`, family });
    expect(found.warnings.find(({ code }) => code === 'separation').message).toMatch(/estimates of "top" are/);
    expect(term(found, 'top').stdError).toBeNull();
  }
});

it.each([
  [{ leftCensoring: 2, rightCensoring: 1 }, 'bad-limits'],
  [{ leftCensoring: 9 }, 'all-censored'],
  [{ family: 'probit' }, 'bad-response'],
  [{ family: 'cost-frontier', leftCensoring: 0 }, 'bad-option'],
  [{ iterations: 100 }, 'bad-option'],
  [{ method: 'bayes', priors: { agee: { family: 'normal' } } }, 'bad-option'],
])('refuses %o', (options, code) => expect(fit(options)).rejects.toMatchObject({ code }));

describe('the posterior', () => {
  it.each(['joint', 'single'])('of a normal mean is the conjugate one, by %s updates', async (updates) => {
    // Flat priors on the mean and on sigma give a t distribution on n − 2 degrees of freedom.
    const priors = { regressors: { family: 'uniform' }, sigma: { family: 'uniform', min: 0 } };
    const data = { y: Array.from({ length: 21 }, (_, i) => i) };
    const found = await tl.fit('limited', data, {
      formula: 'y ~ 1',
      method: 'bayes',
      updates,
      priors,
      iterations: 10_000,
      thin: 1,
      chains: 1,
    });
    const [[{ estimate, stdError, effectiveSize }], sd] = [found.coefficients, Math.sqrt(770 / 21 / 17)];
    expect(Math.abs(estimate - 10)).toBeLessThan((4 * sd) / Math.sqrt(effectiveSize));
    expect(Math.abs(stdError / sd - 1)).toBeLessThan(4 / Math.sqrt(2 * effectiveSize));
  });

  // With so large a sigma the data say nothing, so the posterior is the prior.
  it.each([
    [{ family: 'normal', mean: 3, variance: 4 }, 3, 4],
    [{ family: 't', location: 1, df: 12, scale: 2 }, 1, 4.8],
    [{ family: 'gamma', shape: 4, scale: 2 }, 8, 16],
    [{ family: 'inverse-gamma', shape: 21, scale: 40 }, 2, 4 / 19],
    [{ family: 'beta', shape1: 2, shape2: 3, min: 1, max: 6 }, 3, 1],
    [{ family: 'uniform', min: 2, max: 8 }, 5, 3],
  ])('follows the prior %o', async (prior, mean, variance) => {
    const options = {
      formula: 'y ~ 1',
      method: 'bayes',
      restrict: 'sigma = 1e4',
      priors: { regressors: prior },
      iterations: 10_000,
      thin: 1,
      chains: 1,
    };
    const found = await tl.fit('limited', { y: [1, 2, 4] }, options);
    const [{ estimate, stdError, effectiveSize }, sigma] = found.coefficients;
    expect(Math.abs(estimate - mean)).toBeLessThan(4 * Math.sqrt(variance / effectiveSize));
    expectNear([stdError], [Math.sqrt(variance)], 0.1);
    expectNear([sigma.estimate], [1e4]);
    expect(found.tables.priors.toRows()[0]).toMatchObject({
      mean: expect.closeTo(mean, 9),
      variance: expect.closeTo(variance, 9),
    });
  });

  it('is proper for separated levels, keeps the thresholds in order, and can be drawn by parameter', async () => {
    const data = { x: [1, 2, 3, 4, 5, 6, 7, 8], y: [0, 0, 1, 1, 2, 2, 3, 3] };
    const options = {
      family: 'logit',
      method: 'bayes',
      priors: { x: { family: 't' } },
      iterations: 500,
      chainCharts: { separate: true },
    };
    const { rowTables, charts } = await tl.fit('limited', data, { formula: 'y ~ x', ...options });
    expect(rowTables.draws.toRows().every((row) => row.threshold2 > 0 && row.threshold3 > row.threshold2)).toBe(true);
    expect(pluck(charts['density-x'].marks, 'panel')).toEqual(['x']);
  });

  it('mixes as well in any units', async () => {
    const options = { formula: 'hours ~ I(yrs_exp * 1e9)', method: 'bayes', iterations: 2000, tuning: { most: 0 } };
    expect(codes(await tl.fit('limited', readData('mroz-subset'), options))).not.toContain('poor-mixing');
  });

  it('keeps to restrictions, saves its draws and reports diagnostics', async () => {
    const restrict = ['log(capital) + log(labor) = 1', 'log(capital) < 0.2'];
    const found = await frontier({
      method: 'bayes',
      restrict,
      iterations: 1000,
      diagnostics: { lags: [2] },
      chainCharts: { smooth: true, fringe: true },
    });
    const draws = tl.load(JSON.parse(JSON.stringify(found))).rowTables.draws.toRows();
    expect(draws).toHaveLength(1000);
    expect(
      draws.every((row) => row['log(capital)'] <= 0.2 && Math.abs(row['log(capital)'] + row['log(labor)'] - 1) < 1e-12),
    ).toBe(true);
    expect(found.tables.autocorrelations.names).toEqual(['term', 'chain', 'lag2']);
    expect(codes(found)).toContain('chain-too-short');
  });
});
