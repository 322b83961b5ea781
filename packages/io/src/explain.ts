// What a front end says of the columns that a file lacks, or that cannot be read.
import { Frame, suggest, TaulineError, type Warning } from '@tauline/core';
import type { Table } from './read';

/** The column that an error says is absent. */
export function absentColumn(error: unknown): string | undefined {
  if (!(error instanceof TaulineError) || error.code !== 'unknown-column') return undefined;
  return /no column "([^]*?)"\. /.exec(error.message)?.[1];
}

/** Why a column could not be read, if the model stumbled on the empty column that stands in for it. */
function faultOfColumn(error: unknown, unreadable: Table['unreadable']): TaulineError | undefined {
  if (!(error instanceof TaulineError)) return undefined;
  const named = (name: string): boolean =>
    error.message.includes(`"${name}"`) ||
    (error.code === 'no-rows' && error.message.split(/ in |, | and |\.$/).includes(name));
  return [...unreadable].find(([name]) => named(name))?.[1];
}

/** What to try when the names themselves suggest that the file was misread. */
function headerAdvice(header: readonly string[]): string {
  if (header.length === 1 && /[^\p{L}\p{N}_.]/u.test(header[0]))
    return ' The file was read as one column; if it has more, give --delimiter.';
  const hasValues = header.some((name) => /^-?[\d.,:/-]+$/.test(name));
  return hasValues ? ' If the file has no header, name its columns with --column-names.' : '';
}

/** An error about an absent column in terms of the whole file, of which the model saw only a part. */
export function explained(error: unknown, { header, unreadable }: Table): unknown {
  const name = absentColumn(error);
  if (name === undefined) return faultOfColumn(error, unreadable) ?? error;
  if (unreadable.has(name)) return unreadable.get(name);
  if (header.includes(name)) return error;
  return new TaulineError(
    'unknown-column',
    `The data have no column "${name}". ${suggest(name, header)}${headerAdvice(header)}`,
  );
}

/** The table with an empty column in the place of each one that cannot be read. */
export function withStandIns(table: Table): Table {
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
