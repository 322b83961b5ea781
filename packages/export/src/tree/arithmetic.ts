// The functions of formulas on numbers. Outside its domain each is missing, since one engine would give NaN there and
// another would stop the query.
import { all, apply, cases, finite, minus, plus, times, treeOf, when } from './tree';
import type { MathFunction, Operand, Tree } from './tree';

/** Beyond these, exp() leaves the range of a double. */
const EXPONENTS = { least: -700, most: 709.78 };
/** Whole powers up to this are written as products. */
const MOST_FACTORS = 6;

export function divide(left: Operand, right: Operand): Tree {
  const divisor = treeOf(right);
  if (divisor.type === 'constant' && divisor.value) return apply('/', left, divisor);
  return cases([
    [apply('<>', divisor, 0), apply('/', left, divisor)],
    [all([apply('=', divisor, 0), apply('<>', left, 0)]), times(left, Infinity)],
  ]);
}

export function floor(x: Operand): Tree {
  return apply('floor', x);
}

export function quotient(left: Operand, right: Operand): Tree {
  return floor(divide(left, right));
}

export function remainder(left: Operand, right: Operand): Tree {
  return minus(left, times(right, quotient(left, right)));
}

export function power(base: Tree, exponent: Tree): Tree {
  const count = exponent.type === 'constant' ? Number(exponent.value) : NaN;
  if (Number.isInteger(count) && count >= 1 && count <= MOST_FACTORS) return times(...Array<Tree>(count).fill(base));
  return cases([
    [all([apply('=', base, 0), apply('<', exponent, 0)]), Infinity],
    [apply('>=', base, 0), apply('power', base, exponent)],
    [apply('=', floor(exponent), exponent), apply('power', base, exponent)],
  ]);
}

export function least(a: Operand, b: Operand): Tree {
  return cases([
    [apply('<=', a, b), a],
    [apply('>', a, b), b],
  ]);
}

export function greatest(a: Operand, b: Operand): Tree {
  return cases([
    [apply('>=', a, b), a],
    [apply('<', a, b), b],
  ]);
}

/** The nearer of the two neighbours as they are stored, and the even one in a tie. */
export function round(x: Tree, digits: number): Tree {
  const unit = 10 ** digits;
  const scaled = times(x, unit);
  const below = floor(scaled);
  const lower = divide(below, unit);
  const upper = divide(apply('ceil', scaled), unit);
  const lead = minus(minus(upper, x), minus(x, lower));
  const isEvenTie = all([apply('=', lead, 0), apply('=', remainder(below, 2), 0)]);
  return cases(
    [
      [apply('>', lead, 0), lower],
      [isEvenTie, lower],
    ],
    upper,
  );
}

function logarithm(name: 'ln' | 'log10', x: Tree): Tree {
  return cases([
    [apply('>', x, 0), apply(name, x)],
    [apply('=', x, 0), -Infinity],
  ]);
}

/** The quotient of logarithms can fall just short at a power of 2, which `floor` would show. */
function log2(x: Tree): Tree {
  const rough = divide(logarithm('ln', x), Math.LN2);
  const whole = floor(plus(rough, 0.5));
  return when(apply('=', apply('power', 2, when(apply('<', apply('abs', whole), 1000), whole)), x), whole, rough);
}

export function log(x: Tree, base = Math.E): Tree {
  if (base === Math.E || base === 10) return logarithm(base === 10 ? 'log10' : 'ln', x);
  return base === 2 ? log2(x) : divide(logarithm('ln', x), Math.log(base));
}

function exp(x: Tree): Tree {
  return cases(
    [
      [apply('<', x, EXPONENTS.least), 0],
      [apply('>', x, EXPONENTS.most), Infinity],
    ],
    apply('exp', x),
  );
}

/** Near 0, two terms of the series x + c·x² keep the digits that the plain formula loses. */
function nearZero(x: Tree, curvature: number, elsewhere: Tree): Tree {
  return when(apply('<', apply('abs', x), 1e-5), times(x, plus(1, times(curvature, x))), elsewhere);
}

function trunc(x: Tree): Tree {
  return when(apply('<', x, 0), apply('ceil', x), floor(x));
}

function periodic(name: MathFunction): (x: Tree) => Tree {
  return (x) => when(finite(x), apply(name, x));
}

function arc(name: MathFunction): (x: Tree) => Tree {
  return (x) => when(apply('<=', apply('abs', x), 1), apply(name, x));
}

/** By their names in a formula. */
export const UNARY_FUNCTIONS: Readonly<Record<string, (x: Tree) => Tree>> = {
  abs: (x) => apply('abs', x),
  floor,
  ceiling: (x) => apply('ceil', x),
  trunc,
  sign: (x) =>
    cases([
      [apply('>', x, 0), 1],
      [apply('<', x, 0), -1],
      [apply('=', x, 0), 0],
    ]),
  sqrt: (x) => when(apply('>=', x, 0), apply('sqrt', x)),
  exp,
  expm1: (x) => nearZero(x, 0.5, minus(exp(x), 1)),
  log2,
  log10: (x) => log(x, 10),
  log1p: (x) => nearZero(x, -0.5, log(plus(1, x))),
  plogis: (x) => divide(1, plus(1, exp(times(-1, x)))),
  qlogis: (p) => log(divide(p, minus(1, p))),
  sin: periodic('sin'),
  cos: periodic('cos'),
  tan: periodic('tan'),
  asin: arc('asin'),
  acos: arc('acos'),
  atan: (x) => apply('atan', x),
  tanh: (x) => apply('tanh', x),
};

/** Some values in ascending order, by Batcher's (1968) merge exchange. */
export function sorted(values: readonly Tree[]): Tree[] {
  const items = [...values];
  const count = items.length;
  for (let run = 1; run < count; run *= 2)
    for (let gap = run; gap >= 1; gap /= 2)
      for (let start = gap % run; start + gap < count; start += 2 * gap)
        for (let i = start; i < Math.min(start + gap, count - gap); i++) {
          if (Math.floor(i / (2 * run)) !== Math.floor((i + gap) / (2 * run))) continue;
          const lower = least(items[i], items[i + gap]);
          items[i + gap] = greatest(items[i], items[i + gap]);
          items[i] = lower;
        }
  return items;
}
