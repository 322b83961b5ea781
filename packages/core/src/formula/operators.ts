import { TaulineError } from '../errors';
import { asNumbers, daysAsDates, holdsDates, type Argument, type Value } from './values';

type Operation = (a: number, b: number) => number;

/** Applies a numeric function row by row, or item by item when every operand is written out. */
export function elementwise(
  operands: readonly Argument[],
  rows: number,
  apply: Operation,
  kind: 'number' | 'boolean' = 'number',
): Value {
  const lists = operands.map(({ value }) =>
    value.kind === 'constant' && value.items.every((item) => typeof item !== 'string') ? value.items.map(Number) : [],
  );
  if (lists.every((list) => list.length > 0)) {
    const [a, b = a] = lists;
    const items = Array.from({ length: Math.max(a.length, b.length) }, (_, k) =>
      apply(a[k % a.length], b[k % b.length]),
    );
    return { kind: 'constant', items: kind === 'boolean' && !items.includes(NaN) ? items.map(Boolean) : items };
  }
  const [a, b = a] = operands.map(({ value, text }) => asNumbers(value, text, rows));
  const values = new Float64Array(rows);
  for (let i = 0; i < rows; i++) values[i] = apply(a[i], b[i]);
  return { kind, values };
}

const ARITHMETIC: Record<string, Operation> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '^': (a, b) => a ** b,
  '%%': (a, b) => a - b * Math.floor(a / b),
  '%/%': (a, b) => Math.floor(a / b),
};

/** One false operand decides "and", and one true operand "or", even if the other is missing. */
export function and(a: number, b: number): number {
  return a === 0 || b === 0 ? 0 : Math.abs(Math.sign(a) * Math.sign(b));
}

function not(a: number): number {
  return 1 - Math.abs(Math.sign(a));
}

function or(a: number, b: number): number {
  return not(and(not(a), not(b)));
}

function sequence({ value: from }: Argument, { value: to }: Argument): Value {
  const [first, last] = [from, to].map((end) =>
    end.kind === 'constant' && end.items.length === 1 ? Number(end.items[0]) : NaN,
  );
  if (!(Math.abs(last - first) <= 10_000)) {
    throw new TaulineError(
      'bad-formula',
      'Inside a function, ":" makes a range between two numbers at most 10000 apart, as in 1:5.',
    );
  }
  const length = Math.floor(Math.abs(last - first)) + 1;
  return { kind: 'constant', items: Array.from({ length }, (_, k) => first + k * Math.sign(last - first)) };
}

export function applyUnary(operator: string, operand: Argument, rows: number): Value {
  if (operator === '!') return elementwise([operand], rows, not, 'boolean');
  return elementwise([operand], rows, (a) => (operator === '-' ? -a : a));
}

export function applyBinary(operator: string, left: Argument, right: Argument, rows: number): Value {
  if (operator === ':') return sequence(left, right);
  if (!(operator in ARITHMETIC)) return elementwise([left, right], rows, operator[0] === '&' ? and : or, 'boolean');
  const value = elementwise([left, right], rows, ARITHMETIC[operator]);
  const shiftsDate = '+-'.includes(operator) && holdsDates(left.value) && !holdsDates(right.value);
  return shiftsDate ? daysAsDates(value) : value;
}
