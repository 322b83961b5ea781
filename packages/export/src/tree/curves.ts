// Polynomials, splines and intervals. The last two are read off the formula's own functions, piece by piece.
import { TaulineError, type MatrixValue } from '@tauline/core';
import { range } from '@tauline/numeric';
import { divide, power } from './arithmetic';
import type { CallView, Rule } from './rules';
import { apply, cases, isConstant, lookUp, minus, plus, times, treeOf, type Branch, type Tree } from './tree';
import { labelled, number, numbersOf, Untranslatable, type Translated } from './values';

/** Pₖ₊₁ = (x − centreₖ)·Pₖ − (squareₖ/squareₖ₋₁)·Pₖ₋₁, where squareₖ is the squared length of Pₖ on the training rows. */
export interface Recurrence {
  readonly centres: number[];
  readonly squares: number[];
}

/** P₀ and one more polynomial for each centre. */
export function orthogonalPolynomials(x: Tree, { centres, squares }: Recurrence): Tree[] {
  const polynomials = [treeOf(1)];
  centres.forEach((centre, k) => {
    const lower = k > 0 ? times(squares[k] / squares[k - 1], polynomials[k - 1]) : 0;
    polynomials.push(minus(times(minus(x, centre), polynomials[k]), lower));
  });
  return polynomials;
}

/** The degree and `raw` may be given without their names, in that order. */
export function readPoly({ args, text }: CallView): { degree: number; raw: boolean } {
  const written = args.rest.map(({ value }) => (value.kind === 'constant' ? Number(value.items[0]) : NaN));
  if (written.some(Number.isNaN)) throw new Untranslatable(`${text} has several variables`);
  const [degree = 1, raw] = ['degree', 'raw'].map((name) => (args.has(name) ? args.number(name) : written.shift()));
  if (!Number.isInteger(degree) || degree < 1 || degree > 25) args.refuse('the degree must be from 1 to 25.');
  return { degree, raw: Boolean(raw) };
}

function poly(call: CallView): Translated {
  const { degree, raw } = readPoly(call);
  const x = numbersOf(call.operand('x'));
  if (raw) return { kind: 'matrix', columns: range(degree).map((k) => power(x, treeOf(k + 1))) };
  const recurrence = call.state<Recurrence>();
  const scaled = orthogonalPolynomials(x, recurrence).map((each, k) => divide(each, Math.sqrt(recurrence.squares[k])));
  return { kind: 'matrix', columns: scaled.slice(1) };
}

/** The coefficients, from the lowest power, of the polynomial through some points, by Newton's divided differences. */
function interpolate(nodes: readonly number[], values: ArrayLike<number>): number[] {
  const coefficients = Array.from(values);
  const last = nodes.length - 1;
  for (let order = 1; order <= last; order++)
    for (let i = last; i >= order; i--)
      coefficients[i] = (coefficients[i] - coefficients[i - 1]) / (nodes[i] - nodes[i - order]);
  for (let k = last - 1; k >= 0; k--) for (let i = k; i < last; i++) coefficients[i] -= nodes[k] * coefficients[i + 1];
  return coefficients;
}

function horner(coefficients: readonly number[], t: Tree): Tree {
  return coefficients.reduceRight(
    (higher: Tree, coefficient) => (isConstant(higher, 0) ? treeOf(coefficient) : plus(coefficient, times(t, higher))),
    treeOf(0),
  );
}

/** Between knots a spline is a polynomial, which its values at Chebyshev's points fix. A natural one is straight outside. */
function spline(call: CallView, isNatural: boolean): Translated {
  const x = numbersOf(call.operand('x'));
  const knots = [...new Set(call.state<number[]>())];
  const degree = isNatural ? 3 : call.args.number('degree', 3);
  const last = knots[knots.length - 1];
  const span = last - knots[0];
  const inner = knots.slice(1).map((to, k) => ({ from: knots[k], to, degree }));
  const pieces = isNatural
    ? [{ from: knots[0] - span, to: knots[0], degree: 1 }, ...inner, { from: last, to: last + span, degree: 1 }]
    : inner;
  const piece = cases(
    pieces.map(({ from, to }, k): Branch => [k < pieces.length - 1 ? apply('<', x, to) : apply('>=', x, from), k]),
  );
  const starts = pieces.map(({ from }) => from);
  const t = minus(x, lookUp(piece, starts));
  const polynomials = pieces.map(({ from, to, degree: own }) => {
    const shares = range(own + 1).map((k) => (1 - Math.cos((Math.PI * (k + 0.5)) / (own + 1))) / 2);
    const points = shares.map((share) => from + share * (to - from));
    const nodes = points.map((point) => point - from);
    return (call.probe(points) as MatrixValue).columns.map((values) => horner(interpolate(nodes, values), t));
  });
  const columnAt = (j: number): Tree => {
    const own = polynomials.map((columns) => columns[j]);
    return lookUp(piece, own);
  };
  return { kind: 'matrix', columns: range(polynomials[0].length).map(columnAt) };
}

/** The label or number of the interval that holds a value, if there is one. */
function intervalAt(call: CallView, value: number): string | number | undefined {
  try {
    const found = call.probe([value]);
    if (found.kind === 'factor') return found.levels[found.codes[0]];
    return found.kind === 'number' ? found.values[0] : undefined;
  } catch (error) {
    if (error instanceof TaulineError) return undefined;
    throw error;
  }
}

function cut(call: CallView): Translated {
  const x = numbersOf(call.operand('x'));
  const breaks = call.state<number[]>();
  const bounded = breaks.map((end) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, end)));
  const steps = breaks.flatMap((end, k) => [
    { test: apply('<', x, end), result: k > 0 ? intervalAt(call, bounded[k - 1] / 2 + bounded[k] / 2) : undefined },
    { test: apply('=', x, end), result: intervalAt(call, end) },
  ]);
  const results = [...new Set(steps.flatMap(({ result }) => result ?? []))];
  if (results.length === 0) throw new Untranslatable(`${call.text} gives no interval`);
  const position = cases(
    steps.map(({ test, result }) => [test, result === undefined ? null : results.indexOf(result)]),
  );
  return typeof results[0] === 'number' ? number(lookUp(position, results)) : labelled(position, results.map(String));
}

export const curveRules: Readonly<Record<string, Rule>> = {
  poly,
  bs: (call) => spline(call, false),
  spline: (call) => spline(call, false),
  ns: (call) => spline(call, true),
  cut,
};
