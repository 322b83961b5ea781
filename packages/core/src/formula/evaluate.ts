import { suggest, TaulineError, type Warn } from '../errors';
import type { Frame } from '../frame/frame';
import { compare, COMPARISONS } from './compare';
import { deparse, label, type Call, type Expression } from './expression';
import { applyBinary, applyUnary } from './operators';
import { Arguments, type Argument, type FormulaFunctions, type Value } from './values';

/** Names that keep their meaning from R unless a column takes them. */
export const NAMED_CONSTANTS: ReadonlyMap<string, number | boolean> = new Map<string, number | boolean>([
  ['pi', Math.PI],
  ['Inf', Infinity],
  ['NA', NaN],
  ['T', true],
  ['F', false],
]);

/** What to write in place of some functions of R. */
export const FUNCTION_CURES: ReadonlyMap<string, string> = new Map([
  ['C', 'Write relevel(x, "level") to choose the reference; other contrasts give the same predictions.'],
  ['paste', 'Write interaction(a, b).'],
  ['polym', 'Write poly(a, b, degree = 2).'],
  ['qss', 'It is a term of the model "total-variation".'],
  ['replace', 'Write ifelse(test, new, x).'],
  ['findInterval', 'Write cut(x, breaks, labels = FALSE, right = FALSE).'],
  ['paste0', 'Write interaction(a, b).'],
]);

export interface Scope {
  readonly data: Frame;
  readonly functions: FormulaFunctions;
  /** What each call has learnt, by its text. A call that is not here learns from `data` and is added. */
  readonly states: Record<string, unknown>;
  /** The values of the calls that were evaluated before rows were dropped, by their text. */
  readonly settled?: ReadonlyMap<string, Value>;
  /** The rows are new ones, for a fit that is already made. */
  readonly predicting?: boolean;
  readonly warn: Warn;
}

function argument(node: Expression, scope: Scope, name?: string): Argument {
  return { name, text: label(node), value: evaluate(node, scope) };
}

/** What the expression with this text has learnt; it learns now if it has not. */
function stateOf<State>(text: string, { states }: Scope, learn: () => State): State {
  if (Object.hasOwn(states, text)) return states[text] as State;
  const state = learn();
  if (state !== undefined) states[text] = state;
  return state;
}

function binary(node: Expression & { type: 'binary' }, scope: Scope): Value {
  const settled = /^[&|]|%in%/.test(node.operator) && scope.settled?.size && scope.settled.get(deparse(node));
  if (settled) return settled;
  const left = argument(node.left, scope);
  const right = argument(node.right, scope);
  const rows = scope.data.rowCount;
  if (!COMPARISONS.includes(node.operator)) return applyBinary(node.operator, left, right, rows);
  const args = new Arguments(deparse(node), rows, ['left', 'right'], [left, right], scope.predicting);
  return compare(node.operator, args, (learn) => stateOf(args.text, scope, learn));
}

function call(node: Call, scope: Scope): Value {
  const known = scope.functions.get(node.name);
  if (!known) {
    const advice =
      FUNCTION_CURES.get(node.name) ??
      `Store its values as a column, or use another. ${suggest(node.name, [...scope.functions.keys()])}`;
    throw new TaulineError('unknown-function', `This model's formulas have no function "${node.name}". ${advice}`);
  }
  const text = deparse(node);
  const settled = scope.settled?.get(text);
  if (settled) return settled;
  const given = node.args.map(({ name, value }) => argument(value, scope, name));
  const args = new Arguments(text, scope.data.rowCount, known.parameters, given, scope.predicting);
  const state = stateOf(text, scope, () => known.learn?.(args, scope.warn));
  return known.apply(args, state, scope.warn);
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
      return binary(node, scope);
    case 'call':
      return call(node, scope);
  }
}
