import { formulaColumns, suggest, TaulineError, type OptionInfo } from '@tauline/core';
import type { Table } from '@tauline/io';
import { isRecord, type Values } from './invocation';

/** Every text and key in plain data. */
function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return [value];
  if (depth > 20) return [];
  if (Array.isArray(value)) return value.flatMap((item) => textsIn(item, depth + 1));
  if (!isRecord(value)) return [];
  return Object.entries(value).flatMap(([key, item]) => [...(depth > 0 ? [key] : []), ...textsIn(item, depth + 1)]);
}

function mentionedBy(text: string): string[] {
  try {
    return formulaColumns(text.includes('~') ? text : `~ ${text}`);
  } catch (error) {
    if (error instanceof TaulineError) return [];
    throw error;
  }
}

/** All that might be the name of a column, at any depth of some options. A name too many costs nothing. */
export function namesIn(options: unknown): string[] {
  return [...new Set(textsIn(options).flatMap((text) => [text, ...mentionedBy(text)]))];
}

/** Which columns a fit needs. When an option may stand for columns that it does not name, that is all of them. */
export function columnsFor(options: Values, infos: readonly OptionInfo[]): { columns: string[]; keepOthers: boolean } {
  const settled = { ...Object.fromEntries(infos.map((info) => [info.name, info.default])), ...options };
  const valuesOf = (role: OptionInfo['role']): string[] =>
    infos.filter((info) => info.role === role).flatMap(({ name }) => textsIn(settled[name]));
  const formulas = valuesOf('formula');
  // A mistake in a formula is reported before a long file is read.
  for (const formula of formulas.filter((text) => text.includes('~'))) formulaColumns(formula);
  const columns = namesIn(settled);
  const isPattern = (text: string): boolean => {
    // Text that is compared with a column names no columns.
    const bare = text.replace(/`[^`]*`/g, 'x').replace(/[=!]=\s*("[^"]*"|'[^']*')/g, '');
    return bare.includes('~') ? /[\w.]\([^)]*(:|["'])/.test(bare) : /[:*]|\.\./.test(bare);
  };
  const keepOthers =
    formulas.length + valuesOf('column').length === 0 || columns.includes('.') || textsIn(settled).some(isPattern);
  return { columns, keepOthers };
}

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
