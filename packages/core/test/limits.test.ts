import { createRuntime, formulaColumns, Frame, TaulineError } from '@tauline/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';

const design = (data, formula) => createRuntime().context().design(Frame.from(data), { formula });
const numbers = (count, step = 1) => Array.from({ length: count }, (_, i) => 2 + Math.sin(step * i));
const data = { y: numbers(12), a: numbers(12, 2), b: numbers(12, 3), g: numbers(12).map((_, i) => 'uvw'[i % 3]) };

function refusalOf(work) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(TaulineError);
    return error.code;
  }
}

it('any formula gives a finite design or a TaulineError', () => {
  const functions = ['log', 'I', 'poly', 'bs', 'ns', 'factor', 'scale', 'c', 'relevel', 'cut', 'offset', 'constructor'];
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', 'g', '.', '0', '1', '2', '1e9', '-1', '"u"', 'TRUE', '__proto__'),
      fc
        .tuple(tie('expression'), fc.constantFrom(...'+-*/:^|<&'), tie('expression'))
        .map((parts) => `(${parts.join(' ')})`),
      fc
        .tuple(fc.constantFrom(...functions), fc.array(tie('expression'), { maxLength: 3 }))
        .map(([name, args]) => `${name}(${args})`),
    ),
  }));
  const noise = fc.string({ unit: fc.constantFrom(...'ab1.e~+-*:^()`"\\,= %'), maxLength: 20 });
  const check = (text) => {
    let x = new Float64Array();
    refusalOf(() => (x = design(data, `y ~ ${text}`).x.data));
    expect(x.every(Number.isFinite)).toBe(true);
  };
  fc.assert(fc.property(fc.oneof(expression, noise, fc.string()), check), { seed: 1, numRuns: 2000 });
});

it('refuses a formula that is too long or too deep', () => {
  for (const text of [
    'a'.repeat(100_001),
    `${'('.repeat(200)}a${')'.repeat(200)}`,
    `${'-'.repeat(5000)}a`,
    `a${'+a'.repeat(3000)}`,
  ]) {
    expect(refusalOf(() => formulaColumns(`y ~ ${text}`))).toBe('formula-too-large');
  }
});

it('refuses a design that is too large', () => {
  const wide = Object.fromEntries(numbers(30).map((_, j) => [`x${j}`, numbers(12, j)]));
  expect(refusalOf(() => design({ ...wide, y: data.y }, 'y ~ .^9'))).toBe('design-too-large');
  const ids = { y: numbers(500), id: numbers(500).map((_, i) => `id${i}`) };
  expect(refusalOf(() => design(ids, 'y ~ id'))).toBe('design-too-large');
});

it('takes __proto__ as a name like any other', () => {
  const odd = new Map([
    ['y', data.y],
    ['__proto__', data.a],
    ['constructor', data.b],
  ]);
  expect(design(odd, 'y ~ __proto__ + log(constructor)').names).toEqual([
    '(Intercept)',
    '__proto__',
    'log(constructor)',
  ]);
});
