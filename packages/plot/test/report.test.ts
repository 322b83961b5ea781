import { tauline } from '@tauline/all';
import { readFiles } from '@tauline/io/node';
import { renderReport, reportOf } from '@tauline/plot/node';
import { parseHTML } from 'linkedom';
import { describe, expect, it } from 'vitest';

const read = async (name) => (await readFiles(new URL(`../../../test-data/${name}`, import.meta.url).pathname)).frame;
const engel = await read('engel.csv');
const wages = await read('cps1985.csv');

it('reads from the top: the fit, the main results, their meaning, the warnings and the details', async () => {
  const fit = await tauline.fit('linear', engel, { formula: 'foodexp ~ income', tau: [0.005, 0.5], inference: 'nid' });
  const { document } = parseHTML(renderReport(reportOf(fit, { source: '<b>.csv', command: 'tauline fit' })));
  const texts = (selector) => [...document.querySelectorAll(selector)].map(({ textContent }) => textContent);
  expect(texts('h2')).toEqual([
    'Results',
    'What the coefficients mean',
    'Warnings',
    'Details',
    'More charts',
    'To repeat this',
  ]);
  expect(texts('dd')).toContain('<b>.csv: 235 rows used, 0 dropped.');
  expect(texts('dd')).toContain('inference: nid. The others are at their defaults.');
  expect(texts('th')).toEqual(expect.arrayContaining(['τ = 0.5', 'Prediction at mean', 'Std. error']));
  expect(texts('td').filter((text) => /\.\d{7}/.test(text))).toEqual([]);
});

describe('the sentences', () => {
  const sentences = async (formula, model = 'linear', options = {}) => {
    const fit = await tauline.untyped.fit(model, wages, { formula, ...options });
    return { fit, said: reportOf(fit).sentences.filter((text) => text.startsWith('Where')) };
  };
  const row = { education: 12, age: 40, gender: 'female' };

  it.each([
    [
      'wage ~ education + gender',
      { education: 13 },
      /^Where education is 1 higher, the fitted median of wage is ([\d.]+) higher/,
    ],
    ['wage ~ gender + age', { gender: 'male' }, /^Where gender is male, .* is ([\d.]+) higher than where it is female/],
    ['wage ~ log(age)', { age: 44 }, /^Where age is 10% higher, the fitted median of wage is ([\d.]+) higher/],
    ['log(wage) ~ gender', { gender: 'male' }, /median of wage is ([\d.]+)% higher/],
    ['log10(wage) ~ log2(age) + education', { age: 44 }, /^Where age is 10% higher, .* of wage is ([\d.]+)% higher/],
  ])('on %s agree with two predictions', async (formula, change, pattern) => {
    const { fit, said } = await sentences(formula);
    const [before, after] = fit.predict([row, { ...row, ...change }], { scale: 'response' }).quantiles[0];
    const difference = formula.startsWith('log') ? 100 * (after / before - 1) : after - before;
    expect(pattern.exec(said[0])[1]).toBe(difference.toPrecision(3));
  });

  it.each([
    'wage ~ education * gender',
    'wage ~ age + I(age^2)',
    'wage ~ bs(age, df = 4)',
    'wage ~ poly(age, 2)',
    'wage ~ scale(age)',
    'wage ~ age + offset(log(age))',
    'wage ~ 0 + gender',
    'wage ~ education + I(2 * experience + 1) + I(experience + education)',
    'sqrt(wage) ~ education',
    'I(-wage) ~ education',
  ])('are silent on %s', async (formula) => expect((await sentences(formula)).said).toEqual([]));

  it.each([
    ['m-quantile', {}],
    ['unconditional', { inference: 'none' }],
    ['treatment', { treatment: 'union', inference: 'none' }],
    ['linear', { by: 'gender' }],
  ])('are silent on %s %j', async (model, options) => {
    expect((await sentences('wage ~ education', model, options)).said).toEqual([]);
  });
});

describe('the coefficient plot', () => {
  const marksOf = async (data, options) =>
    (await tauline.fit('linear', data, { tau: [0.25, 0.75], ...options })).charts.process.marks;
  const meanBand = (marks) => marks.findLast(({ label }) => label === 'Limits of least squares');

  it("has the zero line, and the limits of R's confint(lm(foodexp ~ income))", async () => {
    const marks = await marksOf(engel, { formula: 'foodexp ~ income' });
    expect(marks).toContainEqual({ type: 'rules', y: [0] });
    expect([meanBand(marks).lower[0], meanBand(marks).upper[0]]).toEqual([
      expect.closeTo(0.4568738, 6),
      expect.closeTo(0.513483, 6),
    ]);
  });

  it('keeps the finite side of limits whose other side is infinite', async () => {
    const marks = await marksOf(await read('stackloss.csv'), {
      formula: 'stack.loss ~ Air.Flow',
      tau: [0.05, 0.5, 0.9],
    });
    const { lower, upper } = marks.findLast(({ label }) => label === 'Pointwise limits');
    expect([...lower, ...upper].map((limit) => Number.isFinite(limit) || limit)).toEqual([
      -Infinity,
      true,
      true,
      true,
      true,
      Infinity,
    ]);
  });

  it('has no limits of least squares for clustered rows', async () => {
    expect(
      meanBand(await marksOf(wages, { formula: 'wage ~ education', cluster: 'age', inference: 'kernel' })),
    ).toBeUndefined();
  });
});
