// An option as a line of a listing: `name?: "a" | number, or a list = default (also oldName)`.
import type { OptionInfo } from '@tauline/core';

interface ListedOption {
  /** The name and then the aliases, each after `predict ` for an option of a prediction. */
  readonly names: readonly string[];
  readonly required: boolean;
  readonly kinds: readonly string[];
  readonly list: boolean;
  readonly bare: boolean;
  readonly fallback?: string;
}

const LINE = /^(predict )?([\w-]+)(\?)?: (.*?)(?:, (or|in) a list)?(?: = (.*?))?(?: \(also (.*)\))?$/;

export function optionLine(info: OptionInfo & { readonly aliases?: readonly string[] }): string {
  const { name, required, types, choices, list, bare, aliases = [] } = info;
  const kinds = [...types.filter((type) => type !== 'choice'), ...choices.map((choice) => JSON.stringify(choice))];
  const listing = `, ${bare ? 'or' : 'in'} a list`;
  const fallback = info.default === undefined ? '' : ` = ${JSON.stringify(info.default)}`;
  const others = aliases.length === 0 ? '' : ` (also ${aliases.join(', ')})`;
  return `${name}${required ? '' : '?'}: ${kinds.join(' | ')}${list ? listing : ''}${fallback}${others}`;
}

/** Reads a line back. One that is no option, such as a solver's name, gives nothing. */
export function parseOptionLine(line: string): ListedOption | undefined {
  const match = LINE.exec(line);
  if (!match) return undefined;
  const [, prefix = '', name, optional, kinds, list, fallback, aliases] = match;
  return {
    names: [name, ...(aliases?.split(', ') ?? [])].map((each) => prefix + each),
    required: !optional,
    kinds: kinds.split(' | '),
    list: list !== undefined,
    bare: list !== 'in',
    fallback,
  };
}

/** Whether an option takes all that the released one took, with the same default. */
export function keepsOption(oldLine: string, line: string): boolean {
  const old = parseOptionLine(oldLine);
  const now = parseOptionLine(line);
  if (!old || !now) return false;
  const isTaken = (kind: string): boolean =>
    now.kinds.includes(kind) || (!/^[a-z]+$/.test(kind) && now.kinds.includes(typeof JSON.parse(kind)));
  return (
    old.kinds.every(isTaken) &&
    (now.list || !old.list) &&
    (now.bare || !old.bare) &&
    (old.required || (!now.required && now.fallback === old.fallback))
  );
}
