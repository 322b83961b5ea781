// The layer on a model that knows nothing of it: estimates and an uncertainty are handed in as options.
import { coefficientRows, createRuntime, defineModel, definePlugin, option } from '@tauline/core';
import { centiles, contrast, jointTest, margins } from '@tauline/inference';
import { multiply } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import fc from 'fast-check';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';

const matrix = (rows, entries) => ({ rows, cols: entries.length / rows, data: Float64Array.from(entries) });
const base = {
  description: 'A toy.',
  capabilities: ['quantiles'],
  options: { formula: option.formula, tau: option.tau, estimates: v.any(), uncertainty: v.optional(v.any()) },
  fit(data, { formula, tau, estimates, uncertainty }, context) {
    const { schema, rowsUsed, rowsDropped } = context.design(data, { formula });
    const coefficients = tau.flatMap((level, k) =>
      coefficientRows(schema, level, (j) => ({ estimate: estimates[k][j] })),
    );
    return { coefficients, statistics: [], rowsUsed, rowsDropped, state: { schema, tau, estimates }, uncertainty };
  },
};
const predictWith =
  (link) =>
  ({ schema, tau, estimates }, data, _, context) => {
    const { x, rows } = context.code(data, schema);
    return { tau, rows, quantiles: estimates.map((b) => multiply(x, b).map(link)) };
  };
const withEstimates = (state, levels) => ({ ...state, estimates: levels.map(({ estimates }) => estimates) });
const models = [
  defineModel({ ...base, name: 'line', predict: predictWith((value) => value) }),
  defineModel({ ...base, name: 'opaque', predict: predictWith(Math.exp) }),
  defineModel({ ...base, name: 'curve', predict: predictWith(Math.exp), withEstimates }),
];
const tl = createRuntime().use(definePlugin({ name: 'toy', models }));
const data = { x: [1, 2, 3, 4], y: [1, 2, 4, 8], g: ['a', 'a', 'b', 'b'] };
const covariance = matrix(2, [0.04, -0.01, -0.01, 0.09]);
const fit = (model, more) =>
  tl.fit(model, data, { formula: 'y ~ x', estimates: [[1, 0.5]], uncertainty: { covariance }, ...more });
const twoLevels = {
  tau: [0.25, 0.75],
  estimates: [
    [1, 0.5],
    [2, 1.5],
  ],
};
const errorAt = (x) => Math.sqrt(0.04 - 0.02 * x + 0.09 * x * x);

describe('a model that returns a covariance', () => {
  it('gets errors, intervals and margins', async () => {
    const line = await fit('line');
    expect(line.coefficient('x').stdError).toBeCloseTo(0.3, 14);
    expect(line.coefficient('x', 0.5).upper).toBeCloseTo(0.5 + 0.3 * normalQuantile(0.975), 12);
    expect(line.predict({ x: [3] }, { interval: true }).columns.numbers('stdError0.5')[0]).toBeCloseTo(errorAt(3), 14);
    expect(margins(line, data)).toMatchObject([
      { term: 'x', estimate: expect.closeTo(0.5, 9), stdError: expect.closeTo(0.3, 9) },
    ]);
  });

  it('is refused an interval that would be wrong, and gets the right one by naming its parameters', async () => {
    const opaque = await fit('opaque');
    expect(() => opaque.predict(data, { interval: true })).toThrow(/bootstrap/);
    const { columns } = (await fit('curve')).predict({ x: [3] }, { interval: true });
    expect(columns.numbers('stdError0.5')[0] / (Math.exp(2.5) * errorAt(3))).toBeCloseTo(1, 6);
  });

  it('compares levels only if it gave their joint covariance', async () => {
    const apart = await fit('line', { ...twoLevels, uncertainty: { covariance: [covariance, covariance] } });
    expect(() => contrast(apart, 'x@0.75 - x@0.25')).toThrow(/none between them.*bootstrap/);
    const joint = matrix(4, [1, 0, 0, 0, 0, 4, 0, 1, 0, 0, 1, 0, 0, 1, 0, 7]);
    const together = await fit('line', { ...twoLevels, uncertainty: { covariance: joint } });
    expect(contrast(together, 'x@0.75 - x@0.25')[0]).toMatchObject({ estimate: 1, stdError: expect.closeTo(3, 12) });
    expect(jointTest(together, 'x@0.75 = x@0.25')[0].statistic).toBeCloseTo(1 / 9, 12);
    expect(jointTest(together, 'x', { levels: 'all' })[0].statistic).toBeCloseTo((7 / 4 - 1.5 + 9) / 27, 12);
  });

  it('is told of a matrix of the wrong size, and warned of one that is not finite', async () => {
    await expect(fit('line', { uncertainty: { covariance: matrix(1, [1]) } })).rejects.toThrow(/each of 2 estimates/);
    const broken = await fit('line', { uncertainty: { covariance: matrix(2, [NaN, 0, 0, 1]) } });
    expect(broken.coefficient('x').stdError).toBeNull();
    expect(broken.warnings[0].code).toBe('no-inference');
  });
});

it('reads a ratio from the draws themselves', async () => {
  const draws = matrix(2, [1, 1, 1, 2, 1, 3, 1, 4, 1, 5, NaN, NaN]);
  const drawn = await fit('line', { uncertainty: { draws: [draws] } });
  expect(contrast(drawn, '(Intercept) / x', { level: 0.5 })[0]).toMatchObject({
    estimate: 2,
    lower: 1 / 4,
    upper: 1 / 2,
  });
  const { columns } = drawn.predict({ x: [10] }, { interval: true, level: 0.5 });
  expect(columns.toRows()[0]).toMatchObject({ 'lower0.5': 21, 'upper0.5': 41 });
});

it('tells a model without an uncertainty how to get one', async () => {
  const bare = await fit('line', { uncertainty: undefined });
  for (const ask of [
    () => contrast(bare, 'x'),
    () => jointTest(bare, 'x'),
    () => bare.predict(data, { interval: true }),
  ])
    expect(ask).toThrow(/bootstrap\(\).*--bootstrap/);
  const rows = margins(bare, data);
  expect(rows[0]).toMatchObject({ estimate: expect.closeTo(0.5, 9), stdError: null });
  expect(rows.warnings[0].message).toMatch(/bootstrap/);
});

describe('what users write', async () => {
  const line = await fit('line', { ...twoLevels, uncertainty: { covariance: [covariance, covariance] } });

  it('may have labels, null values and sides', () => {
    const rows = contrast(line, 'twice: 2 x = 1; x@0.75 > 1.2');
    expect(rows.map(({ contrast, tau, estimate }) => [contrast, tau, estimate])).toEqual([
      ['twice', 0.25, 1],
      ['twice', 0.75, 3],
      ['x@0.75 > 1.2', undefined, 1.5],
    ]);
    expect(rows[0].pValue).toBeCloseTo(1, 12);
    expect(rows[2]).toMatchObject({ upper: null, pValue: expect.closeTo(normalCdf(-1), 12) });
    expect(rows[2].lower).toBeCloseTo(1.5 - 0.3 * normalQuantile(0.95), 12);
  });

  it.each([
    [() => contrast(line, 'xx + 1'), /Did you mean "x"/],
    [() => contrast(line, 'x@0.5'), /levels are 0.25, 0.75/],
    [() => contrast(line, '(x'), /never closed/],
    [() => contrast(line, 'x x'), /operator is missing/],
    [() => contrast(line, '('.repeat(5000)), /too long/],
    [() => jointTest(line, 'xx'), /Did you mean "x"/],
    [() => jointTest(line, 'x > 0'), /only equalities/],
    [() => margins(line, data, { variables: 'g' }), /no variable "g"/],
    [() => line.coefficient('xx', 0.25), /Did you mean "x"/],
    [() => line.coefficient('x'), /tau = 0.25, 0.75/],
    [() => line.coefficient('x', 0.5), /0.25, 0.75/],
  ])('is refused with the cause: %#', (ask, message) => expect(ask).toThrow(message));

  it('gives a result or a TaulineError, whatever it is', () => {
    const pieces = [
      'x',
      '(Intercept)',
      '@',
      '0.25',
      '(',
      ')',
      '-',
      '/',
      '^',
      'log',
      '`',
      '=',
      ';',
      ': ',
      ',',
      ' ',
      '[',
    ];
    const check = (parts) => {
      try {
        const rows = contrast(line, parts.join(''));
        expect(rows.warnings.length > 0 || rows.every(({ stdError }) => Number.isFinite(stdError))).toBe(true);
      } catch (error) {
        if (error.name !== 'TaulineError') throw error;
      }
    };
    fc.assert(fc.property(fc.array(fc.constantFrom(...pieces)), check), { seed: 1, numRuns: 2000 });
  });
});

describe("the response's own scale", () => {
  const transformations = {
    'log(y)': Math.log,
    'log(y + 1, 2)': (y) => Math.log2(y + 1),
    'sqrt(y) * 2 - 1': (y) => 2 * Math.sqrt(y) - 1,
    'I((y^(1/3) - 1) / (1/3))': (y) => 3 * (Math.cbrt(y) - 1),
    'I(-1/y)': (y) => -1 / y,
    'scale(y)': (y) => (y - 3.75) / Math.sqrt(28.75 / 3),
  };
  it.each(Object.entries(transformations))('undoes %s', async (response, transform) => {
    const line = await fit('line', { formula: `${response} ~ x`, estimates: [[transform(7), 0]] });
    expect(line.predict({ x: [1] }, { scale: 'response' }).quantiles[0][0]).toBeCloseTo(7, 10);
  });

  it.each([
    ['I(1/y)', /reverses the levels/],
    ['sin(y)', /no inverse/],
  ])('refuses %s', async (response, message) => {
    const line = await fit('line', { formula: `${response} ~ x` });
    expect(() => line.predict(data, { scale: 'response' })).toThrow(message);
  });
});

it('sorts quantiles on request, and then does not warn of crossing', async () => {
  const line = await fit('line', { ...twoLevels, uncertainty: undefined });
  expect(line.predict({ x: [-3] }, { sort: true }).quantiles.map(([value]) => value)).toEqual([-2.5, -0.5]);
});

it('finds the centiles of a log-normal law exactly, and marks those beyond the fit', async () => {
  const tau = [0.03, 0.25, 0.5, 0.9, 0.97];
  const estimates = tau.map((level) => [2 * normalQuantile(level), 1]);
  const line = await fit('line', { formula: 'log(y) ~ x', tau, estimates, uncertainty: undefined });
  const z = [-1.5, 0, 0.7, 3, -3, NaN];
  const rows = centiles(line, { x: z.map(() => 2), y: z.map((each) => Math.exp(2 + 2 * each)) });
  z.slice(0, 3).forEach((each, i) =>
    expect(rows[i]).toEqual({ level: expect.closeTo(normalCdf(each), 12), z: expect.closeTo(each, 12), beyond: null }),
  );
  expect(rows.slice(3)).toMatchObject([
    { level: 0.97, beyond: 'above' },
    { level: 0.03, beyond: 'below' },
    { level: null },
  ]);
  expect(rows.warnings.map(({ code }) => code)).toEqual(['missing-inputs', 'outside-range']);
});

it('answers for each group of a fit with "by"', async () => {
  const grouped = await fit('line', { by: 'g' });
  for (const rows of [contrast(grouped, 'x'), jointTest(grouped, 'x'), margins(grouped, data)])
    expect(rows.map(({ group }) => group)).toEqual(['g=a', 'g=b']);
  expect(grouped.coefficient('x', { group: 'g=b' }).estimate).toBe(0.5);
});
