import { createRuntime, Frame } from '@tauline/core';
import { codeObserved } from '@tauline/core/internal';
import { expect, it } from 'vitest';

it('matches responses, weights and clusters with the held-out rows that can be coded', () => {
  const context = createRuntime().context();
  const training = Frame.from({ y: [1, 2, 4, 8, 16], x: [1, 3, 2, 5, 4] });
  const { schema } = context.design(training, { formula: 'log2(y) ~ lag(x)' });
  const held = Frame.from({
    y: [1, 2, null, 8, 16],
    x: [10, 20, 30, 40, 50],
    w: [1, 2, 3, 0, 5],
    id: ['a', 'b', 'c', 'd', 'e'],
  });
  const { rows, x, y, weights, cluster } = codeObserved(held, schema, { weights: 'w', cluster: 'id' }, context);
  expect([...rows]).toEqual([1, 4]);
  expect([...x.data]).toEqual([1, 1, 10, 40]);
  expect([...y]).toEqual([1, 4]);
  expect([...weights!]).toEqual([2, 5]);
  expect(cluster!.levels).toEqual(['b', 'e']);
});
