// The expected values come from R (glm, MASS, pscl, or direct maximisation) and from SAS's printed tables.
import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';

const tl = createRuntime().use(econometric);
const articles = readData('long97-articles');
const right = '~ fem + mar + kid5 + phd + ment';
const fit = (options, data = articles) => tl.fit('count', data, { formula: `art ${right}`, ...options });
const digits = (text) => text.split('.')[1].length;

function expectFit({ statistics, coefficients }, logLikelihood, estimates) {
  expect(statistics[0].converged).toBe(true);
  const found = [
    statistics[0].logLikelihood,
    ...Object.keys(estimates).map((term) => coefficients.find((row) => row.term === term).estimate),
  ];
  [logLikelihood, ...Object.values(estimates)].forEach((printed, k) =>
    expect(Math.abs(found[k] - Number(printed))).toBeLessThanOrEqual(10 ** -digits(printed)),
  );
}

it.each([
  [{}, '-1651.056', { ment: '0.02554' }],
  [{ family: 'nb2' }, '-1560.958', { alpha: '0.4416' }],
  [{ family: 'nb1' }, '-1564.699', { alpha: '0.7908', ment: '0.02417' }],
  [{ zeroFormula: right }, '-1604.773', { 'zero.ment': '-0.1341' }],
  [{ zeroFormula: right, zeroLink: 'probit' }, '-1605.472', { 'zero.ment': '-0.0713' }],
  [{ family: 'nb2', zeroFormula: right }, '-1549.991', { alpha: '0.3767' }],
  [{ family: 'nb2', zeroFormula: right, zeroLink: 'probit' }, '-1549.891', { alpha: '0.3810' }],
  [{ family: 'cmp' }, '-1568.570', { ment: '0.04158' }],
  [{ family: 'cmp', cmpForm: 'lambda' }, '-1568.570', { ment: '0.01265' }],
  [{ family: 'cmp', dispersionFormula: '~ fem' }, '-1566.389', { 'dispersion.fem': '-0.486' }],
  [{ family: 'cmp', zeroFormula: '~ ment' }, '-1560.920', { 'dispersion.(Intercept)': '1.019', 'zero.ment': '-0.667' }],
])('fits the articles with %o', async (options, logLikelihood, estimates) =>
  expectFit(await fit(options), logLikelihood, estimates),
);

const ships = { formula: 'incidents ~ factor(period) + factor(year) + offset(log(service))', cluster: 'type' };
const states = { formula: 'nfatal1517 ~ beertax + unemp', cluster: 'state', family: 'nb1' };

it.each([
  ['ship-accidents', { ...ships, effects: 'fixed' }, '-54.641859', { 'factor(period)[75]': '0.38447' }],
  ['ship-accidents', { ...ships, effects: 'random' }, '-74.811217', { alpha: '0.09363' }],
  ['fatalities-panel', { ...states, effects: 'fixed' }, '-694.070', { '(Intercept)': '3.668' }],
  ['fatalities-panel', { ...states, effects: 'random' }, '-953.046', { alpha: '7.53', beta: '1.944' }],
])('fits the panel %s with %o', async (name, options, logLikelihood, estimates) =>
  expectFit(await fit(options, readData(name)), logLikelihood, estimates),
);

// A parameter held a tenth of its standard error away costs 0.01 in twice the log likelihood, if the Hessian is right.
it.each([
  { family: 'nb1' },
  { family: 'nb2', zeroFormula: '~ 1', zeroLink: 'probit', formula: 'I(30 * art) ~ ment' },
  { family: 'cmp' },
  { zeroFormula: '~ ment' },
])('has standard errors that match the curvature of the profile with %o', async (options) => {
  const [few, own] = [articles.take([...Array(305).keys()].map((i) => 3 * i)), { formula: 'art ~ ment', ...options }];
  const { coefficients, statistics } = await fit(own, few);
  for (const { term, estimate, stdError } of coefficients.slice(1)) {
    const held = await Promise.all(
      [-0.1, 0.1].map((side) => fit({ ...own, restrict: `${term} = ${estimate + side * stdError}` }, few)),
    );
    expect(
      2 * statistics[0].logLikelihood - held[0].statistics[0].logLikelihood - held[1].statistics[0].logLikelihood,
    ).toBeCloseTo(0.01, 4);
  }
});

it('treats frequencies as repeated rows', async () => {
  const weighted = await fit({ frequency: 'f', family: 'nb2' }, articles.with({ f: new Array(915).fill(2) }));
  const repeated = await fit({ family: 'nb2' }, articles.take([...Array(1830).keys()].map((i) => i >> 1)));
  weighted.coefficients.forEach(({ stdError }, j) =>
    expect(stdError).toBeCloseTo(repeated.coefficients[j].stdError, 8),
  );
});

it('ends at the Poisson fit on underdispersed data, and says so', async () => {
  const { coefficients, warnings } = await fit({ formula: 'y ~ 1', family: 'nb2' }, { y: [2, 3, 2, 3, 2, 3] });
  expect([coefficients[0].estimate, coefficients[1].estimate, warnings[0].code]).toEqual([
    expect.closeTo(Math.log(2.5), 8),
    0,
    'on-boundary',
  ]);
});

it('warns of a level without events', async () => {
  const { warnings } = await fit({ formula: 'y ~ g' }, { y: [0, 0, 0, 3, 2, 4], g: [...'aaabbb'] });
  expect(warnings.map(({ code }) => code)).toContain('diverging');
});

it('predicts probabilities that sum to 1 and have the predicted mean', async () => {
  const counts = [...Array(80).keys()];
  const [{ mean, ...rest }] = (await fit({ family: 'nb2', zeroFormula: '~ ment' }))
    .predict(articles.take([0]), { counts })
    .toFrame()
    .toRows();
  expect([0, 1].map((power) => counts.reduce((sum, n) => sum + n ** power * rest[`p${n}`], 0))).toEqual([
    expect.closeTo(1, 10),
    expect.closeTo(mean, 10),
  ]);
});

it('takes no longer over a huge count', async () => {
  const data = articles.with({ art: articles.numbers('art').with(900, 1e12) });
  const atBound = await fit({ family: 'nb2', zeroFormula: '~ 1', optimizer: 'none', start: { alpha: 0 } }, data);
  const poisson = await fit({ zeroFormula: '~ 1', optimizer: 'none' }, data);
  expect(atBound.statistics[0].logLikelihood / poisson.statistics[0].logLikelihood).toBeCloseTo(1, 9);
  expect((await fit({ family: 'nb2', zeroFormula: '~ 1' }, data)).statistics[0].logLikelihood).toBeGreaterThan(-1e4);
});

it('gives the probabilities of huge counts', async () => {
  const found = await tl.fit('count', { y: [1e8 - 1, 1e8, 1e8 + 1] }, { formula: 'y ~ 1' });
  // Stirling's formula gives the Poisson probability at the mean.
  expect(found.rowTables.fitted.numbers('probability')[1] * Math.sqrt(2e8 * Math.PI)).toBeCloseTo(1, 5);
});
