import { Frame, suggest, TaulineError, type Warning } from '@tauline/core';
import type { ReadOptions, Table } from '@tauline/io';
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
  const { frame, header, unreadable } = table;
  if (unreadable.size === 0) return table;
  const empty = new Float64Array(frame.rowCount).fill(NaN);
  const names = new Set([
    ...header.filter((name) => frame.has(name) || unreadable.has(name)),
    ...frame.names,
    ...unreadable.keys(),
  ]);
  const columns = [...names].map((name) => [name, frame.has(name) ? frame.column(name) : empty] as const);
  return { ...table, frame: Frame.from(new Map(columns)) };
}

/** Warnings of the columns that could not be read, for a fit that did without them. */
export function leftOut({ unreadable }: Table, among?: ReadonlySet<string>): Warning[] {
  return [...unreadable]
    .filter(([name]) => among?.has(name) ?? true)
    .map(([name, { code, message }]) => ({
      code,
      message: `Left out the column "${name}". ${message}`,
    }));
}

/** The warnings of a reading, less those about columns that are not used. */
export function warningsAbout({ warnings, header }: Table, used: ReadonlySet<string>): Warning[] {
  const usedNames = new Set([...used].map((name) => name.toLowerCase()));
  const unused = header.filter((name) => !usedNames.has(name.toLowerCase()));
  return warnings.filter(
    ({ message }) => !unused.some((name) => message.startsWith(`Column ${JSON.stringify(name)} `)),
  );
}
