// What an expression of a formula becomes: the kinds of `Value`, with trees in the place of arrays.
import type { ConstantValue } from '@tauline/core';
import { DAY, isYesNo, TRUTH_WORDS, truthOf } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import { divide } from './arithmetic';
import { among, apply, cases, missing, not, treeOf, type Branch, type Tree } from './tree';

/** A part of a formula or a fit that no tree can express. The message is a clause that says why. */
export class Untranslatable extends Error {}

export interface Categories {
  readonly kind: 'factor';
  /** Rows that agree in these have the same level. */
  readonly keys: readonly Tree[];
  readonly missing: Tree;
  /** The column itself, if this is a column of text. */
  readonly text?: Tree;
  /** @param byTruth whether any spelling of the same yes or no will do */
  matches(level: string, byTruth: boolean): Tree;
}

/** The tree of a date gives milliseconds, and that of a boolean is a test. */
export interface Single {
  readonly kind: 'number' | 'date' | 'boolean';
  readonly tree: Tree;
}

export type Translated =
  Single | Categories | ConstantValue | { readonly kind: 'matrix'; readonly columns: readonly Tree[] };

export function number(tree: Tree): Single {
  return { kind: 'number', tree };
}

export function boolean(tree: Tree): Single {
  return { kind: 'boolean', tree };
}

export function holdsDates(value: Translated): boolean {
  return value.kind === 'date' || (value.kind === 'constant' && value.dates === true);
}

/** The words for true (1) or false (0), in lower case. */
export function wordsFor(truth: number): string[] {
  return [...TRUTH_WORDS.map((pair) => pair[truth]), String(truth)];
}

/** One number for each row. Dates count in days since 1970. */
export function numbersOf(value: Translated): Tree {
  if (value.kind === 'number') return value.tree;
  if (value.kind === 'date') return divide(value.tree, DAY);
  if (value.kind === 'boolean')
    return cases([
      [value.tree, 1],
      [not(value.tree), 0],
    ]);
  if (value.kind === 'matrix' && value.columns.length === 1) return value.columns[0];
  if (value.kind === 'constant' && value.items.length === 1 && typeof value.items[0] !== 'string')
    return treeOf(Number(value.items[0]));
  throw new Untranslatable('text or several values stand where one number is needed');
}

export function columnsOf(value: Translated): readonly Tree[] {
  return value.kind === 'matrix' ? value.columns : [numbersOf(value)];
}

export function testOf(value: Translated): Tree {
  return value.kind === 'boolean' ? value.tree : apply('<>', numbersOf(value), 0);
}

export function missingIn(value: Translated): Tree {
  if (value.kind === 'factor') return value.missing;
  return missing('tree' in value ? value.tree : columnsOf(value)[0]);
}

/** Categories from each row's position among some labels, which may repeat. */
export function labelled(position: Tree, labels: readonly string[]): Categories {
  return {
    kind: 'factor',
    keys: [position],
    missing: missing(position),
    matches(level, byTruth) {
      const isSame = (k: number): boolean => labels[k] === level || (byTruth && truthOf(labels[k]) === truthOf(level));
      return among(position, range(labels.length).filter(isSame));
    },
  };
}

export function textCategories(text: Tree): Categories {
  return {
    kind: 'factor',
    keys: [text],
    missing: missing(text),
    text,
    matches: (level, byTruth) =>
      byTruth && truthOf(level) >= 0 ? among(apply('lower', text), wordsFor(truthOf(level))) : among(text, [level]),
  };
}

export function categoriesOf(value: Translated): Categories {
  if (value.kind === 'factor') return value;
  if (value.kind === 'constant' && value.items.length === 1 && typeof value.items[0] === 'string')
    return labelled(treeOf(0), [value.items[0]]);
  const key = value.kind === 'date' ? value.tree : numbersOf(value);
  const valueOf = (level: string, byTruth: boolean): number => {
    if (value.kind === 'date') return Date.parse(level);
    return byTruth || value.kind === 'boolean' ? truthOf(level) : Number(level);
  };
  return {
    kind: 'factor',
    keys: [key],
    missing: missing(key),
    matches(level, byTruth) {
      const wanted = valueOf(level, byTruth);
      return among(key, Number.isNaN(wanted) ? [] : [wanted]);
    },
  };
}

/** Each row's position among some levels. It is missing for any other level. */
export function positionAmong(categories: Categories, levels: readonly string[]): Tree {
  const branches = (byTruth: boolean): Branch[] => levels.map((level, k) => [categories.matches(level, byTruth), k]);
  return cases([...branches(false), ...(categories.text && isYesNo(levels) ? branches(true) : [])]);
}
