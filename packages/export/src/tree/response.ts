// Undoing the transformations of a response, as `predict` does with `scale: 'response'`.
import type { Step } from '@tauline/core/internal';
import { divide, log, power, UNARY_FUNCTIONS } from './arithmetic';
import { apply, minus, times, treeOf, when, type Tree } from './tree';

const { exp, expm1, plogis } = UNARY_FUNCTIONS;

const INVERSES: Readonly<Record<Step[0], (value: Tree, first: number, second: number) => Tree>> = {
  log: (value) => exp(value),
  logarithm: (value, base) => exp(times(Math.log(base), value)),
  log1p: (value) => expm1(value),
  exp: (value) => when(apply('<=', value, 0), -Infinity, log(value)),
  asinh: (value) => divide(minus(expm1(value), expm1(times(-1, value))), 2),
  qlogis: (value) => plogis(value),
  power: (value, exponent) =>
    when(apply('<=', value, 0), exponent > 0 ? 0 : Infinity, power(value, treeOf(1 / exponent))),
  affine: (value, factor, shift) => divide(minus(value, shift), factor),
};

export function undone(quantile: Tree, steps: readonly Step[]): Tree {
  return steps.reduce((value, [name, first = 0, second = 0]) => INVERSES[name](value, first, second), quantile);
}
