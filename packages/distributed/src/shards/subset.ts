// The option `subset` where the rows are in files. The condition is read once, against the categories of all the shards.
import { formulaColumns, Frame, TaulineError, usableRows } from '@tauline/core';
import type { Column, Context, Schema, ShardTable } from '@tauline/core';

/** A formula whose one column is 1 where the condition holds. */
function indicator(condition: string): string {
  return `~ 0 + I(1 * (${condition}))`;
}

export function conditionColumns(condition: string): string[] {
  return formulaColumns(indicator(condition));
}

/** One complete row of the condition's columns, if there is one. Its factors still list all the shard's levels. */
export function sampleRow({ frame }: ShardTable, condition: string): Map<string, Column> {
  const own = frame.select(conditionColumns(condition).filter((name) => frame.has(name)));
  try {
    return own.take(usableRows(own, own.names, undefined, () => {}).subarray(0, 1)).toColumns();
  } catch (error) {
    if (error instanceof TaulineError) return new Map();
    throw error;
  }
}

export function learnCondition(condition: string, samples: readonly Map<string, Column>[], context: Context): Schema {
  const summary = /\b(mean|median|quantile|min|max|sd|var|IQR|sum|scale|lag)\(/.exec(condition);
  if (summary)
    throw new TaulineError(
      'bad-formula',
      `A "subset" of data in several files cannot use ${summary[1]}(). Write its value.`,
    );
  const rows = Frame.concat(samples.map((columns) => Frame.from(columns)));
  return context.design(rows, { formula: indicator(condition), response: 'none', keepAliased: true }).schema;
}

/** The rows of a shard that meet the condition. */
export function selected(frame: Frame, condition: Schema, context: Context): Frame {
  const { x, rows } = context.code(frame, condition);
  if (x.data.some((value) => value !== 0 && value !== 1))
    throw new TaulineError('bad-formula', '"subset" is not a condition. Write a comparison, such as age >= 18.');
  return frame.take(rows.filter((_, i) => x.data[i] === 1));
}
