import type { ConstantValue } from '@tauline/core';
import { truthOf } from '@tauline/core/internal';
import type { Translator } from './translator';
import { among, any, apply, cases, not, when, type Comparison, type Tree } from './tree';
import { holdsDates, missingIn, numbersOf, Untranslatable, type Translated } from './values';

const COMPARISONS: Readonly<Record<string, Comparison>> = {
  '==': '=',
  '!=': '<>',
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
};

/** Written-out text as the dates, truths or numbers of the other operand. */
function readLike(value: Translated, other: Translated, translator: Translator): Translated {
  if (value.kind !== 'constant' || !value.items.some((item) => typeof item === 'string')) return value;
  if (holdsDates(other)) return translator.readDates(value);
  const items = value.items.map((item) => (other.kind === 'boolean' ? truthOf(String(item)) : Number(item)));
  if (items.some(Number.isNaN)) throw new Untranslatable('numbers are compared with text');
  return { kind: 'constant', items };
}

/** Whether a row's value is among some written-out ones. Where the value is missing it is not true. */
function isListed(value: Translated, list: ConstantValue, translator: Translator, byTruth: boolean): Tree {
  const present = { ...list, items: list.items.filter((item) => !Number.isNaN(item)) };
  if (value.kind !== 'factor')
    return among(numbersOf(value), (readLike(present, value, translator) as ConstantValue).items.map(Number));
  if (list.dates) throw new Untranslatable('text is compared with dates');
  return any(present.items.map((item) => value.matches(String(item), byTruth)));
}

/** @param byTruth whether the fit found the categories to be yes and no, for which any spelling will do */
export function compare(
  operator: string,
  left: Translated,
  right: Translated,
  translator: Translator,
  byTruth = false,
): Tree {
  if (operator === '%in%' && right.kind === 'constant') {
    const listed = isListed(left, right, translator, byTruth);
    return cases(
      [
        [missingIn(left), right.items.some(Number.isNaN)],
        [listed, true],
      ],
      false,
    );
  }
  const comparison = COMPARISONS[operator];
  if (!comparison) throw new Untranslatable(`"${operator}" has no translation unless its right side is written out`);
  const [side, other] = left.kind === 'constant' ? [right, left] : [left, right];
  if (other.kind === 'constant' && (other.items.length !== 1 || Number.isNaN(other.items[0])))
    throw new Untranslatable('a row is compared with NA or with several values');
  if (side.kind === 'factor' && /^[=!]/.test(operator)) {
    if (other.kind === 'factor' && side.text && other.text) return apply(comparison, side.text, other.text);
    if (other.kind !== 'constant') throw new Untranslatable('categories are compared with another column');
    const isSame = isListed(side, other, translator, byTruth);
    return when(not(side.missing), operator === '==' ? isSame : not(isSame));
  }
  return apply(comparison, numbersOf(readLike(left, right, translator)), numbersOf(readLike(right, left, translator)));
}
