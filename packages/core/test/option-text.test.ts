import { describeOptions, oneOrMany, option, parseOptions, parseOptionText } from '@tauline/core';
import * as v from 'valibot';
import { expect, it } from 'vitest';

const schemas = { tau: option.tau, weights: option.weights, sizes: v.optional(oneOrMany(v.number())) };
const [tau, weights, sizes] = describeOptions(schemas);

it.each(['0.1,0.5', '0.1 0.5', '.1  .5', '0.1;0.5', '0,1; 0,5', 'c(0.1,0.5)', ' c( 0.1, 0.5 ) ', '0.1 : 0.5 : 0.4'])(
  'reads the levels %j',
  (text) => expect(parseOptionText(text, tau)).toEqual([0.1, 0.5]),
);

it('reads other lists of numbers from R and with semicolons', () => {
  expect(parseOptionText('c(32, 16)', sizes)).toEqual([32, 16]);
  expect(parseOptionText('32; 16', sizes)).toEqual([32, 16]);
});

it.each([
  ['1 500', sizes],
  ['1,5; 2,5', sizes],
  ['0,1', tau],
])('does not guess what %j means', (text, info) => {
  const typed = { [info.name]: parseOptionText(text, info) };
  expect(() => parseOptions(schemas, typed, 'a test')).toThrow(`The option "${info.name}" must`);
});

it('takes the name of a column that begins with a bracket as it stands', () => {
  expect(parseOptionText('[kg]', weights)).toBe('[kg]');
});
