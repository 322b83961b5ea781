import { NAMED_CONSTANTS } from '../formula/evaluate';
import { children, deparse, namesIn, type Expression } from '../formula/expression';
import { parseFormula } from '../formula/parse';
import type { Frame } from '../frame/frame';
import type { Context } from '../model';
import { findMissing, usableRows } from './rows';

/** The expressions that a formula's operators join. */
function variablesOf(node: Expression): Expression[] {
  const joins =
    node.type === 'binary' ? /^([-+*/:^]|\|+)$/.test(node.operator) : node.type === 'group' || node.type === 'unary';
  return joins ? children(node).flatMap(variablesOf) : [node];
}

/**
 * The rows that a fit of these formulas would use. That is more than the rows that are complete in their columns,
 * because terms such as `is.na(x)` have a value where `x` has none.
 * @param others further columns that must not be missing
 */
export function formulaRows(
  context: Context,
  data: Frame,
  formulas: readonly string[],
  others: readonly string[],
  weights?: string,
): Int32Array {
  const columns = [...others];
  const gappy: string[] = [];
  for (const { response, predictors } of formulas.map(parseFormula)) {
    for (const node of [response ?? [], predictors].flat().flatMap(variablesOf)) {
      const names = [...namesIn([node])].flatMap((name) => (name === '.' ? data.names : name));
      const own = names.filter((name) => data.has(name));
      const isClosed = node.type !== 'name' && names.every((name) => data.has(name) || NAMED_CONSTANTS.has(name));
      if (isClosed && (names.includes('NA') || findMissing(data, own).count > 0)) gappy.push(deparse(node));
      else columns.push(...own);
    }
  }
  if (gappy.length === 0) return usableRows(data, columns, weights, context.warn);
  // As the arguments of a special term they decide which rows are kept, and give no columns.
  const formula = `~ needs(${gappy.join(', ')})`;
  return context.design(data, { formula, response: 'none', specials: ['needs'], columns, weights }).rows;
}
