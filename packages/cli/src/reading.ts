import { suggest, TaulineError } from '@tauline/core';
import type { ReadOptions, Table } from '@tauline/io';
import { withStandIns } from '@tauline/io/internal';
import { readFiles } from '@tauline/io/node';

/** Refuses a flag that names an absent column, which a reading with `skipUnreadable` lets pass. */
export function checkNamedColumns({ header }: Table, { asText = [], asDate = [], asCodes = [] }: ReadOptions): void {
  const present = new Set(header.map((name) => name.toLowerCase()));
  const absent = [asText, asDate, asCodes].flat().find((name) => !present.has(name.toLowerCase()));
  if (absent === undefined) return;
  throw new TaulineError('unknown-column', `The data have no column "${absent}". ${suggest(absent, header)}`);
}

/**
 * Reads the columns of a fit. Where the model picks them itself, as for `y ~ . - notes`, an empty column stands in for
 * one that cannot be read. A model that uses it then fails, and `explained` gives the true cause.
 */
export async function readForFit(paths: readonly string[], options: ReadOptions): Promise<Table> {
  if (!options.keepOthers) return readFiles(paths, options);
  const table = await readFiles(paths, { ...options, skipUnreadable: true });
  checkNamedColumns(table, options);
  return withStandIns(table);
}
