// The operations that may be applied to parameters, with their derivatives.
import { normalCdf, normalDensity } from '@tauline/numeric/special';

/** A function of up to three operands. */
interface Rule {
  value(a: number, b: number, c: number): number;
  /** The derivative by each operand, given the value too. */
  readonly slopes: readonly ((value: number, a: number, b: number) => number)[];
}

function unary(value: (a: number) => number, slope: (value: number, a: number) => number): Rule {
  return { value, slopes: [slope] };
}

function comparison(holds: (a: number, b: number) => boolean): Rule {
  return { value: (a, b) => Number(holds(a, b)), slopes: [() => 0, () => 0] };
}

const RULES: Readonly<Record<string, Rule>> = {
  '^': {
    value: (a, b) => a ** b,
    // 0^b stays 0 as b moves, though log 0 is infinite.
    slopes: [(_, a, b) => b * a ** (b - 1), (value, a) => (value === 0 ? 0 : value * Math.log(a))],
  },
  '<': comparison((a, b) => a < b),
  '<=': comparison((a, b) => a <= b),
  '>': comparison((a, b) => a > b),
  '>=': comparison((a, b) => a >= b),
  ifelse: {
    value: (test, yes, no) => (test ? yes : no),
    slopes: [() => 0, (_, test) => Number(test !== 0), (_, test) => Number(test === 0)],
  },
  pmin: { value: (a, b) => Math.min(a, b), slopes: [(_, a, b) => Number(a <= b), (_, a, b) => Number(a > b)] },
  pmax: { value: (a, b) => Math.max(a, b), slopes: [(_, a, b) => Number(a >= b), (_, a, b) => Number(a < b)] },
  abs: unary(Math.abs, (_, a) => Math.sign(a)),
  sqrt: unary(Math.sqrt, (value) => 0.5 / value),
  expm1: unary(Math.expm1, (value) => value + 1),
  log: unary(Math.log, (_, a) => 1 / a),
  log1p: unary(Math.log1p, (_, a) => 1 / (1 + a)),
  log2: unary(Math.log2, (_, a) => Math.LOG2E / a),
  log10: unary(Math.log10, (_, a) => Math.LOG10E / a),
  sin: unary(Math.sin, (_, a) => Math.cos(a)),
  cos: unary(Math.cos, (_, a) => -Math.sin(a)),
  tan: unary(Math.tan, (value) => 1 + value * value),
  atan: unary(Math.atan, (_, a) => 1 / (1 + a * a)),
  sinh: unary(Math.sinh, (_, a) => Math.cosh(a)),
  cosh: unary(Math.cosh, (_, a) => Math.sinh(a)),
  tanh: unary(Math.tanh, (value) => 1 - value * value),
  plogis: unary(
    (a) => 1 / (1 + Math.exp(-a)),
    (value) => value * (1 - value),
  ),
  pnorm: unary(normalCdf, (_, a) => normalDensity(a)),
  dnorm: unary(normalDensity, (value, a) => -a * value),
};

/** The number of operands of each operation. */
export const OPERAND_COUNTS: ReadonlyMap<string, number> = new Map([
  ...['+', '-', '*', '/'].map((name) => [name, 2] as const),
  ['exp', 1],
  ...Object.entries(RULES).map(([name, { slopes }]) => [name, slopes.length] as const),
]);

/** An operation on a block of rows. The operands that it lacks are ignored. */
export interface Block {
  readonly operation: string;
  readonly values: Float64Array;
  readonly a: Float64Array;
  readonly b: Float64Array;
  readonly c: Float64Array;
}

// The commonest operations have loops of their own below, which run several times as fast as a call for each row.

export function computeValues({ operation, values, a, b, c }: Block, count: number): void {
  if (operation === '+') for (let i = 0; i < count; i++) values[i] = a[i] + b[i];
  else if (operation === '-') for (let i = 0; i < count; i++) values[i] = a[i] - b[i];
  else if (operation === '*') for (let i = 0; i < count; i++) values[i] = a[i] * b[i];
  else if (operation === '/') for (let i = 0; i < count; i++) values[i] = a[i] / b[i];
  else if (operation === 'exp') for (let i = 0; i < count; i++) values[i] = Math.exp(a[i]);
  else {
    const { value } = RULES[operation];
    for (let i = 0; i < count; i++) values[i] = value(a[i], b[i], c[i]);
  }
}

/** Writes the derivative by one operand to `out`. */
export function computeSlopes(
  { operation, values, a, b }: Block,
  operand: number,
  count: number,
  out: Float64Array,
): void {
  if (operation === '+' || operation === '-') out.fill(operation === '-' && operand === 1 ? -1 : 1);
  else if (operation === '*') out.set(operand === 0 ? b : a);
  else if (operation === 'exp') out.set(values);
  else if (operation === '/') for (let i = 0; i < count; i++) out[i] = (operand === 0 ? 1 : -values[i]) / b[i];
  else {
    const slope = RULES[operation].slopes[operand];
    for (let i = 0; i < count; i++) out[i] = slope(values[i], a[i], b[i]);
  }
}
