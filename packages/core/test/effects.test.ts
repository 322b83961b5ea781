import { createRuntime, Frame } from '@tauline/core';
import { expect, it } from 'vitest';

const context = createRuntime().context();
const data = Frame.from({
  y: [null, 2, 3, 4, 5, 6],
  x: [10, 20, 30, 40, 50, 60],
  id: ['a', 'a', 'a', 'b', 'b', 'b'],
  t: [1, 2, 3, 3, 1, 4],
  first: ['q', 'r', 'p', 'p', null, 'p'],
  second: ['p', null, 'q', 'p', null, 'r'],
});
const design = (right) => context.design(data, { formula: `y ~ 0 + ${right}`, keepAliased: true });

it('lags within subjects, through rows that are dropped and across gaps', () => {
  const { x, rows, schema } = design('lag(x, within = id, period = t)');
  expect([[...rows], [...x.data]]).toEqual([
    [1, 2, 5],
    [10, 20, 40],
  ]);
  expect([...context.code(data.take([0, 2]), schema).rows]).toEqual([]);
  expect([...design('lag(x, 2, fill = 0)').x.data]).toEqual([0, 10, 20, 30, 40]);
  expect(design('lag(id, fill = "none")').rowsUsed).toBe(5);
  expect(() => design('lag(x, period = t)')).toThrow(/row 4 repeats a period/);
});

it('adds up shared levels, and needs only one member', () => {
  expect([...design('multimember(first, second)').x.data]).toEqual([0, 1, 2, 1, 0, 1, 0, 0, 1, 0, 0, 1]);
  const { x } = design('multimember(first, second, weights = cbind(t, 1), standardize = TRUE, allowNone = TRUE)');
  expect([...x.data.subarray(0, 5)]).toEqual([0, 0.75, 1, 0, 0.8]);
});

it('builds collections, monomials and truncated powers', () => {
  expect(design('collection(x, id)').names).toEqual(['collection(x, id)[x]', 'collection(x, id)[id[b]]']);
  expect(design('polynomial(x, t, degree = 3, cap = 2)').schema.variables[0].levels.join(' ')).toBe(
    'x t x^2 x*t t^2 x^2*t x*t^2',
  );
  expect([...design('spline(x, 1, degree = 1, basis = "power")').x.data.subarray(5)]).toEqual([0, 0, 0, 10, 20]);
  expect(design('spline(x, 1)').x).toEqual(design('bs(x, knots = 40)').x);
});

it.each([
  ['order = "appearance"', 'rp'],
  ['order = "frequency"', 'pr'],
  ['levels = c("p", "r"), labels = c("z", "a"), order = "label"', 'az'],
])('orders levels with %s', (how, levels) => {
  expect(design(`factor(first, ${how})`).schema.variables[0].levels.join('')).toBe(levels);
});
