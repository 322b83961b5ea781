// A computation on one row, as plain data that knows no engine. A node that two parents share is computed once.
// Missing values spread as SQL's NULL does: through arithmetic and comparisons, and through "and" and "or" unless the
// other side decides. A branch whose test is missing is not taken.
import type { Column } from '@tauline/core';

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';
export type MathFunction =
  | 'abs'
  | 'floor'
  | 'ceil'
  | 'sqrt'
  | 'exp'
  | 'ln'
  | 'log10'
  | 'power'
  | 'sin'
  | 'cos'
  | 'tan'
  | 'asin'
  | 'acos'
  | 'atan'
  | 'tanh';

/** `in` tests whether its first operand is among the rest. `hash` spreads a number evenly over 0 to `HASH_RANGE` − 1. */
export type Operator =
  '+' | '-' | '*' | '/' | Comparison | 'and' | 'or' | 'not' | 'missing' | 'in' | 'lower' | 'hash' | MathFunction;

export const HASH_RANGE = 2 ** 24;

export type Tree =
  /** A factor is text, true and false are 1 and 0, and a date is milliseconds since 1970. NaN and "" are missing. */
  | { readonly type: 'column'; readonly name: string; readonly kind: Column['kind'] }
  | { readonly type: 'constant'; readonly value: number | string | boolean | null }
  | { readonly type: 'operation'; readonly operator: Operator; readonly operands: readonly Tree[] }
  | { readonly type: 'case'; readonly branches: readonly (readonly [Tree, Tree])[]; readonly otherwise: Tree };

/** A tree, or the value of a constant. */
export type Operand = Tree | number | string | boolean | null;
export type Branch = readonly [test: Operand, value: Operand];

/** Longer sums are split in parts, since parsers recurse once for each term. */
const LONGEST_CHAIN = 32;

export function treeOf(operand: Operand): Tree {
  if (typeof operand === 'object' && operand !== null) return operand;
  return { type: 'constant', value: Number.isNaN(operand) ? null : operand };
}

export function isConstant(operand: Operand, value: number | boolean | null): boolean {
  const tree = treeOf(operand);
  return tree.type === 'constant' && tree.value === value;
}

export function operandsOf(tree: Tree): readonly Tree[] {
  if (tree.type === 'operation') return tree.operands;
  return tree.type === 'case' ? [...tree.branches.flat(), tree.otherwise] : [];
}

export function apply(operator: Operator, ...operands: Operand[]): Tree {
  return { type: 'operation', operator, operands: operands.map(treeOf) };
}

function chain(operator: Operator, neutral: number | boolean, operands: readonly Operand[]): Tree {
  const kept = operands.filter((operand) => !isConstant(operand, neutral));
  if (kept.length <= 1) return treeOf(kept.length === 0 ? neutral : kept[0]);
  if (kept.length <= LONGEST_CHAIN) return apply(operator, ...kept);
  const half = kept.length >> 1;
  return apply(operator, chain(operator, neutral, kept.slice(0, half)), chain(operator, neutral, kept.slice(half)));
}

export function total(terms: readonly Operand[]): Tree {
  return chain('+', 0, terms);
}

export function plus(...terms: Operand[]): Tree {
  return total(terms);
}

export function minus(left: Operand, right: Operand): Tree {
  return isConstant(right, 0) ? treeOf(left) : apply('-', left, right);
}

export function times(...factors: Operand[]): Tree {
  return chain('*', 1, factors);
}

/** Σ cⱼvⱼ, without the terms whose coefficient is 0. */
export function combination(values: readonly Tree[], coefficients: ArrayLike<number>): Tree {
  return total(values.flatMap((value, j) => (coefficients[j] === 0 ? [] : times(coefficients[j], value))));
}

export function all(tests: readonly Operand[]): Tree {
  return chain('and', true, tests);
}

export function any(tests: readonly Operand[]): Tree {
  return chain('or', false, tests);
}

export function not(test: Operand): Tree {
  const tree = treeOf(test);
  return tree.type === 'constant' && typeof tree.value === 'boolean' ? treeOf(!tree.value) : apply('not', tree);
}

export function missing(value: Operand): Tree {
  return apply('missing', value);
}

export function among(value: Tree, items: readonly (number | string)[]): Tree {
  if (items.length <= 1) return items.length === 0 ? treeOf(false) : apply('=', value, items[0]);
  return { type: 'operation', operator: 'in', operands: [value, ...items.map(treeOf)] };
}

/** The value of the first branch whose test holds. */
export function cases(branches: readonly Branch[], otherwise: Operand = null): Tree {
  const open = branches.filter(([test]) => !isConstant(test, false));
  if (open.length === 0) return treeOf(otherwise);
  if (isConstant(open[0][0], true)) return treeOf(open[0][1]);
  return {
    type: 'case',
    branches: open.map(([test, value]) => [treeOf(test), treeOf(value)]),
    otherwise: treeOf(otherwise),
  };
}

export function when(test: Operand, value: Operand, otherwise: Operand = null): Tree {
  return cases([[test, value]], otherwise);
}

/** The value at a position, counted from 0. */
export function lookUp(position: Tree, values: readonly Operand[], otherwise: Operand = null): Tree {
  const isUsual = (value: Operand): boolean => typeof otherwise === 'number' && isConstant(value, otherwise);
  const branches = values.flatMap((value, k): Branch[] => (isUsual(value) ? [] : [[apply('=', position, k), value]]));
  return cases(branches, otherwise);
}

/** It is missing where the value is. */
export function finite(value: Tree): Tree {
  return apply('<', apply('abs', value), Infinity);
}

/** True where the test is false or missing. */
export function fails(test: Tree): Tree {
  return when(test, false, true);
}
