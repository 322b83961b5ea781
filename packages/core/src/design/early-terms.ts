import { evaluate, FUNCTION_CURES, NAMED_CONSTANTS, type Scope } from '../formula/evaluate';
import { children, deparse, namesIn, type Expression } from '../formula/expression';
import { specialName } from '../formula/terms';
import type { Value } from '../formula/values';
import { takeCells } from '../frame/column';
import type { Frame } from '../frame/frame';
import { findMissing } from './rows';

/** The expressions that see all rows, such as `lag(x)`, `mean(x)` and `is.na(x)`, evaluated before any row is dropped. */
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

/** Whether an expression can have a value in a row where an operand has none. */
function copesWithMissing(node: Expression): boolean {
  if (node.type === 'binary') return /^[&|]|%in%/.test(node.operator);
  if (node.type !== 'call') return false;
  return /^if_?else$/.test(node.name) || (/^pm(in|ax)$/.test(node.name) && node.args.some(({ name }) => name));
}

/** Whether a call numbers or labels the levels of a column, among which R counts those of incomplete rows. */
function countsLevels(node: Expression): boolean {
  if (node.type !== 'call' || !/^(as\.|factor$)/.test(node.name)) return false;
  const text = deparse(node);
  return (
    /^(as\.(numeric|integer)\((as\.)?(factor|ordered)\(|factor\(.*labels = )/.test(text) && !text.includes('levels = ')
  );
}

function isEarly(node: Expression, { data, functions }: Scope): boolean {
  // A function that does not exist is refused before its arguments are taken for columns.
  if (
    node.type === 'call' &&
    (functions.get(node.name)?.seesAllRows ?? (!functions.get(node.name) && FUNCTION_CURES.has(node.name)))
  )
    return true;
  if (!copesWithMissing(node)) return countsLevels(node);
  const names = [...namesIn([node])];
  return (
    names.includes('NA') ||
    findMissing(
      data,
      names.filter((name) => data.has(name)),
    ).count > 0
  );
}

export function evaluateEarly(nodes: readonly Expression[], scope: Scope): EarlyTerms {
  const values = new Map<string, Value>();
  const required = new Set<string>();
  let { data } = scope;
  const visit = (node: Expression): void => {
    if (node.type === 'name') {
      if (data.has(node.name) || !NAMED_CONSTANTS.has(node.name)) required.add(node.name);
    } else if (isEarly(node, scope)) {
      const text = deparse(node);
      const value = evaluate(node, scope);
      values.set(text, value);
      if (value.kind === 'constant') return;
      data = data.with(new Map([[text, value.kind === 'matrix' ? value.columns[0] : value]]));
      required.add(text);
    } else children(node).forEach(visit);
  };
  // Outside any call or bracket, "|" marks a random effect.
  nodes.flatMap((node) => (specialName(node) === '|' ? children(node) : node)).forEach(visit);
  return {
    data,
    required: [...required],
    settled: (rows) =>
      new Map([...values].map(([text, value]) => [text, rows.length < data.rowCount ? takeValue(value, rows) : value])),
  };
}
