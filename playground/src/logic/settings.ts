// From the text of a field to the value of an option, and from an error back to its field.
import { parseOptionText, type OptionInfo } from '@tauline/core';
import type { Entries, Setting } from '../jobs';
import { flaggedIn } from './words';

/** An error that may know its code, and the option that it is about. */
export type Fault = Error & { readonly code?: string; readonly field?: string };

const PAIR = /^\s*([^=]+?)\s*=\s*(.+?)\s*$/;

/** `family = poisson, mean = 20` as JSON. Any other text stays. */
function pairsAsJson(text: string): string {
  const pairs = text.split(/[,;]/).map((part) => PAIR.exec(part));
  if (/^\s*[[{]/.test(text) || !pairs.every((pair) => pair !== null)) return text;
  const valueOf = (word: string): unknown => {
    if (word === 'true' || word === 'false') return word === 'true';
    return Number.isFinite(Number(word)) ? Number(word) : word.replace(/^(["'])(.*)\1$/, '$2');
  };
  return JSON.stringify(Object.fromEntries(pairs.map(([, name, word]) => [name, valueOf(word)])));
}

export function parseSetting(info: OptionInfo, typed: string): Setting {
  const text = info.types.includes('object') ? pairsAsJson(typed) : typed;
  try {
    return { name: info.name, text, value: parseOptionText(text, info) };
  } catch (error) {
    throw Object.assign(error as Error, { field: info.name });
  }
}

/** A field of spaces is empty, but for a delimiter, which may be one. */
export function isGiven(name: string, text = ''): boolean {
  return (name === 'delimiter' ? text : text.trim()) !== '';
}

export function parseSettings(infos: readonly OptionInfo[], entries: Entries): Setting[] {
  return infos.flatMap((info) =>
    isGiven(info.name, entries[info.name]) ? parseSetting(info, entries[info.name]) : [],
  );
}

/** A list of words as a field holds it: with commas, or as JSON if that would not be read back. */
export function listText(items: readonly string[]): string {
  const isPlain = (item: string): boolean => /^[^\s,[{]([^,]*[^\s,])?$/.test(item) && !item.includes('\n');
  return items.every(isPlain) ? items.join(', ') : JSON.stringify(items);
}

export function listItems(text = ''): string[] {
  try {
    if (/^\s*\[/.test(text)) return (JSON.parse(text) as unknown[]).map(String);
  } catch {
    // Half-typed JSON is taken as words, until the option is read and refused.
  }
  return text.split(',').flatMap((item) => item.trim() || []);
}

/** The option that an error is about, if that can be told. */
export function faultyOption(fault: Fault, infos: readonly OptionInfo[], entries: Entries): string | undefined {
  const { field, code = '', message } = fault;
  const has = (name: string | undefined): boolean => infos.some((info) => info.name === name);
  const named = [field, /\b(?:option|value of) "(\w+)/.exec(message)?.[1], ...flaggedIn(message)].find(has);
  if (named) return named;
  const given = infos.filter(({ name }) => isGiven(name, entries[name]));
  const quoted = Array.from(message.matchAll(/"([^"]+)"/g), ([, text]) => text);
  const mentioned = quoted.flatMap((text) => given.filter(({ name }) => entries[name].includes(text)));
  if (code === 'bad-option') return quoted.find(has) ?? mentioned[0]?.name;
  return (
    mentioned[0]?.name ??
    (/formula|function/.test(code) ? given.find(({ role }) => role === 'formula')?.name : undefined)
  );
}
