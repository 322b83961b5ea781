// The flags of `tauline fit` for rows that are in a database.
import { type Fit } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import type { Command } from 'commander';
import type { Invocation, Values } from './invocation';
import { writeInterruptibly } from './writing';

export interface DatabaseFlags {
  readonly database?: string;
  readonly from?: string;
  readonly explain?: boolean;
  readonly maxFetched?: number;
}

export const FROM_HELP = 'A table, a query, or for DuckDB a Parquet or CSV file, pattern or folder.';

export function addDatabaseFlags(command: Command): Command {
  return command
    .option('--database <url>', 'duckdb:FILE, postgres://… or trino://…. Default: DuckDB in memory.')
    .option('--from <rows>', `Fit in the database, in place of reading files. ${FROM_HELP}`)
    .option('--explain', 'Print each SQL statement to standard error as it runs.')
    .option('--max-fetched <rows>', 'The most rows that one statement may fetch. Default: 10000000.', Number);
}

/** Whether the rows are in a database. It refuses flags that belong to the other source. */
export function readsDatabase(paths: readonly string[], reading: object, flags: DatabaseFlags): boolean {
  if (flags.from === undefined) {
    if ((flags.database ?? flags.explain ?? flags.maxFetched) !== undefined)
      refuseOptions('--database, --explain and --max-fetched need --from, with a table or a query.');
    return paths.length > 0 ? false : refuseOptions('Name the files to fit, or a table with --from.');
  }
  if (paths.length > 0) refuseOptions('Give files or --from, not both.');
  const [name] = Object.keys(reading);
  return name === undefined || refuseOptions(`"${name}" is for reading files. With --from, write a query instead.`);
}

/** Ctrl-C cancels the statement that is running, which a server would otherwise finish. */
export async function fitDatabase({ runtime, model }: Invocation, flags: DatabaseFlags, options: Values): Promise<Fit> {
  const { fitInDatabase } = await import('@tauline/sql');
  const { database, from = '', explain, maxFetched } = flags;
  const onStatement = explain ? (sql: string): boolean => process.stderr.write(`${sql};\n\n`) : undefined;
  let fit: Fit | undefined;
  await writeInterruptibly(async ({ signal }) => {
    fit = await fitInDatabase(runtime, model, { database, from, maxFetched, onStatement }, { ...options, signal });
  });
  return fit as Fit;
}
