// The right side of a nonlinear formula, as a tree whose leaves are parameters and columns of numbers.
import { listSome, TaulineError } from '@tauline/core';
import { children, deparse, namesIn, type Expression } from '@tauline/core/internal';
import { OPERAND_COUNTS } from './operations';

export type CurveNode =
  | { readonly kind: 'parameter' | 'covariate'; readonly index: number }
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'operation'; readonly operation: string; readonly operands: readonly CurveNode[] };

/** g(x, θ), as plain data. */
export interface Curve {
  readonly parameters: readonly string[];
  /** The largest parts of the formula that hold no parameter. They are evaluated once, as in any formula. */
  readonly covariates: readonly string[];
  readonly root: CurveNode;
}

function refuseOperation(node: Expression & { type: 'call' | 'binary' | 'unary' }, operation: string): never {
  const count = OPERAND_COUNTS.get(operation);
  const functions = [...OPERAND_COUNTS.keys()].filter((name) => /^\w/.test(name));
  const problem =
    count === undefined
      ? `"${operation}" cannot be applied to a parameter. Use arithmetic, or ${listSome(functions, functions.length)}`
      : `"${operation}" of a parameter takes ${count} unnamed ${count === 1 ? 'argument' : 'arguments'}`;
  throw new TaulineError('bad-formula', `In ${deparse(node)}, ${problem}.`);
}

export function readCurve(expression: Expression, parameters: readonly string[]): Curve {
  const covariates: string[] = [];

  function covariate(node: Expression): CurveNode {
    const text = deparse(node);
    if (!covariates.includes(text)) covariates.push(text);
    return { kind: 'covariate', index: covariates.indexOf(text) };
  }

  function read(node: Expression): CurveNode {
    if (node.type === 'group') return read(node.inner);
    if (node.type === 'literal')
      return typeof node.value === 'string' ? covariate(node) : { kind: 'number', value: Number(node.value) };
    const names = namesIn([node]);
    if (!parameters.some((name) => names.has(name))) return covariate(node);
    if (node.type === 'name') return { kind: 'parameter', index: parameters.indexOf(node.name) };
    const operation = node.type === 'call' ? node.name : node.operator;
    const operands = children(node).map(read);
    if (operation === 'I' && operands.length === 1) return operands[0];
    if (node.type === 'unary') operands.unshift({ kind: 'number', value: 0 });
    const hasNames = node.type === 'call' && node.args.some(({ name }) => name !== undefined);
    if (hasNames || OPERAND_COUNTS.get(operation) !== operands.length) refuseOperation(node, operation);
    return { kind: 'operation', operation, operands };
  }

  return { parameters, root: read(expression), covariates };
}
