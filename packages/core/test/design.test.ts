import { createRuntime, TaulineError } from '@tauline/core';
import { takeRows, toDense } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const data = readData('formulas');
const context = createRuntime().context();
const bare = (name) => name.replace(/[[\]` ]/g, '').replace('TRUE', 'true');
const close = (values) => values.map((value) => expect.closeTo(value, 8));

describe.each(readReference('formulas'))('$formula', ({ formula, names, values }) => {
  const request = { formula, keepAliased: true, offset: 'keep' };

  it("equals R's model.matrix, dense and sparse", () => {
    for (const sparse of [false, true])
      expect([...toDense(context.design(data, { ...request, sparse }).x).data]).toEqual(close(values));
    expect(context.design(data, request).names.map(bare)).toEqual(names.map(bare));
  });

  it('codes a few rows as it coded them among all', () => {
    const { x, schema } = context.design(data, request);
    expect([...context.code(data.take([20, 2]), schema).x.data]).toEqual(close([...takeRows(x, [20, 2]).data]));
  });
});

it.each([
  ['y ~ xx', /Did you mean "x"/],
  ['y ~ x +', /formula/],
  ['y ~ lgo(x)', /Did you mean "log"/],
  ['y ~ log(z)', /row/i],
  ['f ~ x', /"f"/],
  ['y ~ y', /both sides/],
  ['x', /formula/],
])('refuses %s', (formula, message) => {
  expect(() => context.design(data, { formula })).toThrow(TaulineError);
  expect(() => context.design(data, { formula })).toThrow(message);
});
