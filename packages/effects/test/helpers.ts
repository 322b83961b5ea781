import { createRuntime } from '@tauline/core';
import { effects } from '@tauline/effects';
import { expect } from 'vitest';
import { readReference } from '../../../tools/test/data';

export const tl = createRuntime().use(effects);
export const reference = readReference('effects');

export const estimatesOf = (fit, term) =>
  fit.coefficients.filter((row) => row.term === term).map((row) => row.estimate);
export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
export const messageOf = ({ warnings }, code) => warnings.find((warning) => warning.code === code)?.message;

export function expectNear(actual, expected, digits) {
  expect([...actual]).toEqual([...expected].map((value) => expect.closeTo(value, digits)));
}

export const refusal = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });
