import { allFinite } from '@tauline/numeric';
import { listSome, RowError, TaulineError, type Warn } from '../errors';
import { evaluate, type Scope } from '../formula/evaluate';
import { deparse, label, type Expression } from '../formula/expression';
import { asColumn, asNumbers, type MadeFactor, type Value } from '../formula/values';
import { dropUnusedLevels, toFactor, toFactorLike, withLevels } from '../frame/column';
import { parseNumber, spellsDates } from '../frame/typed-text';
import type { Coded } from './assemble';
import type { SchemaVariable } from './schema';

/** @param rows the data row of each value, for the message */
export function requireFinite(values: Float64Array, text: string, rows: Int32Array): Float64Array {
  if (allFinite(values)) return values;
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i])) continue;
    const found = Number.isNaN(values[i]) ? 'not a number' : String(values[i]);
    throw new RowError(
      'not-finite',
      `"${text}" is ${found} in row ${rows[i] + 1}. Correct or remove that row, or change the formula.`,
      rows.filter((_, k) => !Number.isFinite(values[k])),
    );
  }
  return values;
}

export function finiteNumbers(node: Expression, scope: Scope, rows: Int32Array): Float64Array {
  return requireFinite(asNumbers(evaluate(node, scope), label(node), rows.length), label(node), rows);
}

function checkLevels(node: Expression, levels: readonly string[], rows: number, warn: Warn): void {
  const name = label(node);
  const numeric = node.type === 'name' && levels.every((level) => Number.isFinite(Number(level)));
  if (rows >= 50 && levels.length > 0.9 * rows) {
    const cure = numeric
      ? `If it holds numbers as text, write as.numeric(${deparse(node)}).`
      : 'It looks like an identifier; leave it out of the formula.';
    throw new TaulineError(
      'design-too-large',
      `"${name}" has ${levels.length} different levels in ${rows} rows. ${cure}`,
    );
  }
  if (levels.length === 1)
    warn('single-level', `"${name}" has only the level "${levels[0]}", so its effect cannot be estimated.`);
  else if (node.type === 'name' && spellsDates(levels)) {
    const text = deparse(node);
    const cure = `Write as.POSIXct(${text}) or factor(${text}) to say which is meant.`;
    warn('numeric-text', `"${name}" holds dates as text and was taken as categories. ${cure}`);
  } else if (numeric) {
    const text = deparse(node);
    warn(
      'numeric-text',
      `"${name}" holds numbers as text and was taken as categories. Write as.numeric(${text}) or factor(${text}) to say which is meant.`,
    );
  }
}

export function learnVariable(
  node: Expression,
  value: Value,
  rows: number,
  reference: 'first' | 'last',
  warn: Warn,
): SchemaVariable {
  const names = { text: deparse(node), label: label(node) };
  if (value.kind === 'matrix') return { ...names, kind: 'matrix', levels: value.labels };
  if (
    node.type === 'name' &&
    value.kind === 'number' &&
    value.text?.levels.some((level) => Number.isFinite(parseNumber(level)))
  )
    warn(
      'numeric-text',
      `"${names.label}" holds text, which was read as numbers. For categories write factor(${names.text}).`,
    );
  if (value.kind !== 'factor' && value.kind !== 'boolean') return { ...names, kind: 'number', levels: [] };
  const { levels } = dropUnusedLevels(toFactor(value));
  checkLevels(node, levels, rows, warn);
  if ((value as MadeFactor).ordered)
    warn(
      'ordered-factor',
      `"${names.label}" has a coefficient for each level, not R's polynomial contrasts. The predictions are the same.`,
    );
  const chosen = reference === 'first' || (node.type === 'call' && node.name === 'relevel');
  return { ...names, kind: 'factor', levels: chosen ? levels : [...levels.slice(-1), ...levels.slice(0, -1)] };
}

/** Refuses a numeric variable that is not finite in some row. */
export function checkFinite({ label }: SchemaVariable, coded: Coded, rows: Int32Array): void {
  if (!(coded instanceof Int32Array)) for (const values of coded) requireFinite(values, label, rows);
}

/** Codes a variable as it was coded in training. */
export function codeVariable(variable: SchemaVariable, value: Value, rows: Int32Array): Coded {
  if (variable.kind !== 'factor')
    return value.kind === 'matrix' ? value.columns : [asNumbers(value, variable.label, rows.length)];
  const found = toFactorLike(asColumn(value, variable.label, rows.length), variable.levels);
  const { codes } = withLevels(found, variable.levels);
  const stray = codes.indexOf(-1);
  if (stray < 0) return codes;
  const strays = rows.filter((_, k) => codes[k] < 0);
  if (found.codes[stray] < 0)
    throw new RowError('not-finite', `"${variable.label}" has no value in row ${rows[stray] + 1}.`, strays);
  throw new RowError(
    'unseen-level',
    `"${variable.label}" has the level "${found.levels[found.codes[stray]]}" in row ${rows[stray] + 1}, which the fit has not seen. Its levels are: ${listSome(variable.levels)}.`,
    strays,
  );
}
