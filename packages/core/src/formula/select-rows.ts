import { counted, TaulineError, type Warn } from '../errors';
import { isYesNo } from '../frame/column';
import type { Frame } from '../frame/frame';
import { evaluate } from './evaluate';
import { parseExpression } from './parse';
import { asColumn, asNumbers, type FormulaFunctions } from './values';

/** The rows, counted from 0, in which a condition such as `age >= 18 & region != "north"` is true. */
export function selectRows(data: Frame, expression: string, functions: FormulaFunctions, warn: Warn): Int32Array {
  const value = evaluate(parseExpression(expression), { data, functions, states: {}, warn });
  const column = asColumn(value, expression, data.rowCount);
  if (column.kind === 'factor' ? !isYesNo(column.levels) : column.kind !== 'boolean')
    throw new TaulineError('bad-formula', `"${expression}" is not a condition. Write a comparison, such as age >= 18.`);
  const truths = asNumbers(column, expression, data.rowCount);
  const rows = new Int32Array(truths.length);
  let count = 0;
  let missing = 0;
  for (let i = 0; i < truths.length; i++) {
    if (Number.isNaN(truths[i])) missing++;
    else if (truths[i]) rows[count++] = i;
  }
  const unknown = `${counted(missing, 'row')} in which "${expression}" is missing.`;
  if (count === 0)
    throw new TaulineError(
      'no-rows',
      `No row meets the condition "${expression}".${missing > 0 ? ` The data have ${unknown}` : ''}`,
    );
  if (missing > 0) warn('rows-dropped', `Left out ${unknown}`);
  return rows.slice(0, count);
}
