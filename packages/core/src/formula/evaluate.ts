import { suggest, TaulineError, type Warn } from '../errors';
import type { Frame } from '../frame/frame';
import { deparse, label, type Call, type Expression } from './expression';
import { applyBinary, applyUnary } from './operators';
import { Arguments, type Argument, type FormulaFunction, type Value } from './values';

/** Names that keep their meaning from R unless a column takes them. */
export const NAMED_CONSTANTS: ReadonlyMap<string, number | boolean> = new Map<string, number | boolean>([
  ['pi', Math.PI],
  ['Inf', Infinity],
  ['T', true],
  ['F', false],
]);

export interface Scope {
  readonly data: Frame;
  readonly functions: ReadonlyMap<string, FormulaFunction>;
  /** What each call has learnt, by its text. A call that is not here learns from `data` and is added. */
  readonly states: Record<string, unknown>;
  /** The values of the calls that were evaluated before rows were dropped, by their text. */
  readonly settled?: ReadonlyMap<string, Value>;
  readonly warn: Warn;
}

function argument(node: Expression, scope: Scope, name?: string): Argument {
  return { name, text: label(node), value: evaluate(node, scope) };
}

function call(node: Call, scope: Scope): Value {
  const known = scope.functions.get(node.name);
  if (!known) {
    const advice = suggest(node.name, [...scope.functions.keys()]);
    throw new TaulineError('unknown-function', `This model's formulas have no function "${node.name}". ${advice}`);
  }
  const text = deparse(node);
  const settled = scope.settled?.get(text);
  if (settled) return settled;
  const given = node.args.map(({ name, value }) => argument(value, scope, name));
  const args = new Arguments(text, scope.data.rowCount, known.parameters, given);
  if (known.learn && !Object.hasOwn(scope.states, text)) scope.states[text] = known.learn(args, scope.warn);
  return known.apply(args, scope.states[text]);
}

/** Interprets an expression over the rows of a frame. Nothing is run as code. */
export function evaluate(node: Expression, scope: Scope): Value {
  const { data } = scope;
  switch (node.type) {
    case 'name': {
      const constant = data.has(node.name) ? undefined : NAMED_CONSTANTS.get(node.name);
      return constant === undefined ? data.column(node.name) : { kind: 'constant', items: [constant] };
    }
    case 'literal':
      return { kind: 'constant', items: [node.value] };
    case 'group':
      return evaluate(node.inner, scope);
    case 'unary':
      return applyUnary(node.operator, argument(node.operand, scope), data.rowCount);
    case 'binary':
      return applyBinary(node.operator, argument(node.left, scope), argument(node.right, scope), data.rowCount);
    case 'call':
      return call(node, scope);
  }
}
