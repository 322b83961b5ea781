import { parseOptions, TaulineError, type Fit } from '@tauline/core';
import { outputOptions, predictionTrees, type OutputOptions } from '@tauline/export/internal';
import { refuseUnknown } from './settings';
import { dialectOf, type Dialect } from './print/dialects';
import { printSelect } from './print/print';
import { sourceOf } from './print/source';

export interface SqlOptions extends OutputOptions {
  /** The rows to score: the name of a table, a query, or for DuckDB the path of some files. */
  readonly from: string;
  /** `'duckdb'` by default. */
  readonly dialect?: 'duckdb' | 'postgres' | 'trino' | Dialect;
  /** Columns of those rows to copy to the result, such as a key. */
  readonly keep?: string | readonly string[];
}

/** One SELECT that gives what `predict` gives, under the same names. A row that `predict` cannot score gets NULL. */
export function toSql(fit: Fit<unknown, never>, options: SqlOptions): string {
  refuseUnknown(options, ['from', 'dialect', 'keep', 'scale', 'sort'], 'toSql');
  const { scale, sort } = options;
  const dialect = dialectOf(options.dialect ?? 'duckdb');
  const source = sourceOf(options.from, dialect);
  const keep = [options.keep ?? []].flat();
  const { tau, quantiles } = predictionTrees(fit as Fit, parseOptions(outputOptions, { scale, sort }, 'toSql'), 'SQL');
  const outputs = tau.map((level) => `q${level}`);
  const clash = keep.find((name) => outputs.includes(name));
  if (clash)
    throw new TaulineError('bad-option', `Cannot keep the column "${clash}": the result has one of that name.`);
  const { from, values, kept } = printSelect(dialect, source, { values: [...quantiles], keep });
  const names = [...keep, ...outputs];
  const columns = [...kept, ...values].map((sql, k) => `  ${sql} AS ${dialect.identifier(names[k])}`);
  return `SELECT\n${columns.join(',\n')}\n${from}`;
}
