import { suggest, TaulineError } from '@tauline/core';
import type { Table } from '@tauline/io';
import { isRecord, type Values } from './invocation';

/** The columns that a fit took as categories with words among them. In new data those may all look like numbers. */
export function textColumns(state: unknown, depth = 0): string[] {
  if (depth > 20 || !(Array.isArray(state) || isRecord(state))) return [];
  const { kind, label, levels } = state as Values;
  if (kind !== 'factor' || typeof label !== 'string' || !Array.isArray(levels))
    return Object.values(state).flatMap((item) => textColumns(item, depth + 1));
  return levels.every((level) => level === 'true' || level === 'false') ? [] : [label];
}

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
