import { TaulineError, type Fit } from '@tauline/core';
import { refuseUnknown } from './settings';
import { dialectOf, type Dialect } from './print/dialects';
import { printSelect } from './print/print';
import { sourceOf } from './print/source';
import { predictionTrees, type Outputs } from './tree/prediction';
import { Untranslatable } from './tree/values';

export interface SqlOptions {
  /** The rows to score: the name of a table, a query, or for DuckDB the path of some files. */
  readonly from: string;
  /** `'duckdb'` by default. */
  readonly dialect?: 'duckdb' | 'postgres' | 'trino' | Dialect;
  /** Columns of those rows to copy to the result, such as a key. */
  readonly keep?: string | readonly string[];
}

function outputsToExport(fit: Fit): Outputs {
  try {
    return predictionTrees(fit);
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    throw new TaulineError(
      'not-exportable',
      `This fit of the model "${fit.model}" cannot be written as SQL: ${error.message}. Score the rows with "predict".`,
    );
  }
}

/** One SELECT that gives what `predict` gives, under the same names. A row that `predict` cannot score gets NULL. */
export function toSql(fit: Fit<unknown, never>, options: SqlOptions): string {
  refuseUnknown(options, ['from', 'dialect', 'keep'], 'toSql');
  const dialect = dialectOf(options.dialect ?? 'duckdb');
  const source = sourceOf(options.from, dialect);
  const keep = [options.keep ?? []].flat();
  const outputs = outputsToExport(fit as Fit);
  const clash = keep.find((name) => outputs.has(name));
  if (clash)
    throw new TaulineError('bad-option', `Cannot keep the column "${clash}": the result has one of that name.`);
  const { from, values, kept } = printSelect(dialect, source, { values: [...outputs.values()], keep });
  const names = [...keep, ...outputs.keys()];
  const columns = [...kept, ...values].map((sql, k) => `  ${sql} AS ${dialect.identifier(names[k])}`);
  return `SELECT\n${columns.join(',\n')}\n${from}`;
}
