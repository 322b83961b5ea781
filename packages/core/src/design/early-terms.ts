import { evaluate, NAMED_CONSTANTS, type Scope } from '../formula/evaluate';
import { children, deparse, type Expression } from '../formula/expression';
import type { Value } from '../formula/values';
import { takeCells } from '../frame/column';
import type { Frame } from '../frame/frame';

/** The calls that see all rows, such as `lag`, evaluated before any row is dropped. */
export interface EarlyTerms {
  /** The data, with a column for each such call that is missing wherever the call's value is. */
  readonly data: Frame;
  /** The columns of `data` that a row needs: those calls, and the names outside them. */
  readonly required: readonly string[];
  /** The calls' values on the rows that were kept. */
  settled(rows: Int32Array): ReadonlyMap<string, Value>;
}

function takeValue(value: Value, rows: Int32Array): Value {
  if (value.kind === 'constant') return value;
  if (value.kind !== 'matrix') return takeCells(value, rows);
  return { ...value, columns: value.columns.map((values) => Float64Array.from(rows, (i) => values[i])) };
}

export function evaluateEarly(nodes: readonly Expression[], scope: Scope): EarlyTerms {
  const values = new Map<string, Value>();
  const required = new Set<string>();
  let { data } = scope;
  const visit = (node: Expression): void => {
    if (node.type === 'name') {
      if (data.has(node.name) || !NAMED_CONSTANTS.has(node.name)) required.add(node.name);
    } else if (node.type === 'call' && scope.functions.get(node.name)?.seesAllRows) {
      const [text, value] = [deparse(node), evaluate(node, scope)];
      const marker = value.kind === 'matrix' ? value.columns[0] : value.kind === 'constant' ? undefined : value;
      values.set(text, value);
      if (!marker) return;
      data = data.with(new Map([[text, marker]]));
      required.add(text);
    } else children(node).forEach(visit);
  };
  nodes.forEach(visit);
  return {
    data,
    required: [...required],
    settled: (rows) => new Map([...values].map(([text, value]) => [text, takeValue(value, rows)])),
  };
}
