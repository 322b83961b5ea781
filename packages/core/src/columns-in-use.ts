// Which columns of a table a fit needs, so that no others are read.
import type { OptionInfo } from './describe-options';
import { formulaColumns } from './design/design';
import { unlessFaulty } from './errors';

/** Every text and key in plain data. */
function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return [value];
  if (depth > 20) return [];
  if (Array.isArray(value)) return value.flatMap((item) => textsIn(item, depth + 1));
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return [];
  return Object.entries(value).flatMap(([key, item]) => [...(depth > 0 ? [key] : []), ...textsIn(item, depth + 1)]);
}

function mentionedBy(text: string): string[] {
  return unlessFaulty(() => formulaColumns(text.includes('~') ? text : `~ ${text}`));
}

/** All that might be the name of a column, at any depth of some options. A name too many costs nothing. */
export function namesInOptions(options: unknown): string[] {
  return [...new Set(textsIn(options).flatMap((text) => [text, ...mentionedBy(text)]))];
}

/** Which columns a fit needs. When an option may stand for columns that it does not name, that is all of them. */
export function columnsFor(options: object, infos: readonly OptionInfo[]): { columns: string[]; keepOthers: boolean } {
  const settled: Record<string, unknown> = {
    ...Object.fromEntries(infos.map((info) => [info.name, info.default])),
    ...options,
  };
  const valuesOf = (role: OptionInfo['role']): string[] =>
    infos.filter((info) => info.role === role).flatMap(({ name }) => textsIn(settled[name]));
  const formulas = valuesOf('formula');
  // A mistake in a formula is reported before a long file is read.
  for (const formula of formulas.filter((text) => text.includes('~'))) formulaColumns(formula);
  const columns = namesInOptions(settled);
  const isPattern = (text: string): boolean => {
    // Text that is compared with a column names no columns.
    const bare = text.replace(/`[^`]*`/g, 'x').replace(/[=!]=\s*("[^"]*"|'[^']*')/g, '');
    return bare.includes('~') ? /[\w.]\([^)]*(:|["'])/.test(bare) : /[:*]|\.\./.test(bare);
  };
  const keepOthers =
    formulas.length + valuesOf('column').length === 0 || columns.includes('.') || textsIn(settled).some(isPattern);
  return { columns, keepOthers };
}
