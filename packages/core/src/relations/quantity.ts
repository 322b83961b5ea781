/** A named parameter, at the level written after `@`. */
export interface Reference {
  readonly type: 'parameter';
  readonly name: string;
  readonly tau?: number;
}

/** A smooth function of parameters. */
export type Quantity =
  | Reference
  | { readonly type: 'number'; readonly value: number }
  | { readonly type: 'operation'; readonly operator: string; readonly operands: readonly Quantity[] };

/** An operation's value, then its derivative by each operand. */
type Rule = (a: number, b: number) => number[];

const OPERATORS: ReadonlyMap<string, Rule> = new Map<string, Rule>([
  ['+', (a, b) => [a + b, 1, 1]],
  ['-', (a, b) => [a - b, 1, -1]],
  ['*', (a, b) => [a * b, b, a]],
  ['/', (a, b) => [a / b, 1 / b, -a / b ** 2]],
  ['^', (a, b) => [a ** b, b * a ** (b - 1), a ** b * Math.log(a)]],
]);

export const FUNCTIONS: ReadonlyMap<string, Rule> = new Map<string, Rule>([
  ['exp', (a) => [Math.exp(a), Math.exp(a)]],
  ['expm1', (a) => [Math.expm1(a), Math.exp(a)]],
  ['log', (a) => [Math.log(a), 1 / a]],
  ['log1p', (a) => [Math.log1p(a), 1 / (1 + a)]],
  ['log2', (a) => [Math.log2(a), Math.LOG2E / a]],
  ['log10', (a) => [Math.log10(a), Math.LOG10E / a]],
  ['sqrt', (a) => [Math.sqrt(a), 0.5 / Math.sqrt(a)]],
  ['abs', (a) => [Math.abs(a), Math.sign(a)]],
  ['tanh', (a) => [Math.tanh(a), 1 / Math.cosh(a) ** 2]],
  ['atan', (a) => [Math.atan(a), 1 / (1 + a * a)]],
  ['plogis', (a) => [1 / (1 + Math.exp(-a)), 0.5 / (1 + Math.cosh(a))]],
]);

export interface Evaluated {
  readonly value: number;
  /** The derivative by each mention of a parameter. */
  readonly slopes: readonly (readonly [Reference, number])[];
}

/** The value and, by the chain rule, the exact derivatives. */
export function evaluateQuantity(quantity: Quantity, valueOf: (reference: Reference) => number): Evaluated {
  if (quantity.type === 'number') return { value: quantity.value, slopes: [] };
  if (quantity.type === 'parameter') return { value: valueOf(quantity), slopes: [[quantity, 1]] };
  const operands = quantity.operands.map((operand) => evaluateQuantity(operand, valueOf));
  const rule = (OPERATORS.get(quantity.operator) ?? FUNCTIONS.get(quantity.operator)) as Rule;
  const [value, ...partials] = rule(operands[0].value, operands[1]?.value);
  const slopes = operands.flatMap((operand, k) =>
    operand.slopes.map(([reference, slope]) => [reference, slope * partials[k]] as const),
  );
  return { value, slopes };
}

export function referencesIn(quantity: Quantity): Reference[] {
  if (quantity.type === 'operation') return quantity.operands.flatMap(referencesIn);
  return quantity.type === 'parameter' ? [quantity] : [];
}

/** 0 for a constant, 1 for a linear function of the parameters, and more for any other. */
export function degreeOf(quantity: Quantity): number {
  if (quantity.type !== 'operation') return quantity.type === 'parameter' ? 1 : 0;
  const [first, second = 0] = quantity.operands.map(degreeOf);
  if (quantity.operator === '+' || quantity.operator === '-') return Math.max(first, second);
  if (quantity.operator === '*') return first + second;
  if (quantity.operator === '/' && second === 0) return first;
  return first + second === 0 ? 0 : Infinity;
}

export function subtract(left: Quantity, right: Quantity): Quantity {
  return { type: 'operation', operator: '-', operands: [left, right] };
}
