import { suggest, TaulineError } from '@tauline/core';
import { splitOutsideBrackets } from '@tauline/core/internal';

/** The term that a coefficient belongs to: `age:region` for `age:region[south]`. */
export function termOf(name: string): string {
  return name.replace(/\[.*?\](?=:|$)/g, '');
}

/** A name without spaces or backquotes, and with the variables of an interaction in a fixed order. */
function bare(text: string): string {
  return splitOutsideBrackets(text, /:/)
    .map((part) => part.replace(/[\s`]/g, ''))
    .sort()
    .join(':');
}

/** The coefficients of a term, or the one of that name. */
function namesOf(item: string, names: readonly string[]): string[] {
  if (names.includes(item)) return [item];
  const wanted = bare(item);
  const ofTerm = names.filter((name) => bare(termOf(name)) === wanted);
  return ofTerm.length > 0 ? ofTerm : names.filter((name) => bare(name) === wanted);
}

function itemsOf(text: string, names: readonly string[]): string[] {
  return namesOf(text, names).length > 0 ? [text] : splitOutsideBrackets(text, /[+,]/);
}

/** Whether a text is a list of terms or single coefficients, such as `age + region`. */
export function isTermList(text: string, names: readonly string[]): boolean {
  return itemsOf(text, names).every((item) => namesOf(item, names).length > 0);
}

/**
 * The names of the coefficients in a list of terms.
 * @param source what the list was given to, for messages
 */
export function namesInTerms(text: string, names: readonly string[], source: string): string[] {
  const found = itemsOf(text, names).flatMap((item) => {
    const own = namesOf(item, names);
    if (own.length > 0) return own;
    const advice = suggest(item, [...new Set([...names.map(termOf), ...names])]);
    throw new TaulineError('bad-option', `In "${source}", the model has no term "${item}". ${advice}`);
  });
  return [...new Set(found)];
}
