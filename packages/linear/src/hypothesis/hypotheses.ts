import { suggest, TaulineError, type Schema } from '@tauline/core';

export interface Labelled {
  readonly label: string;
  readonly text: string;
}

/** Splits `a + b; label: c` at semicolons. A label ends in a colon and a space, which no interaction has. */
export function splitLabelled(list: string): Labelled[] {
  return list
    .split(';')
    .map((item) => item.trim())
    .filter((item) => item !== '')
    .map((item) => {
      const [, label = item, text = item] = /^([^:[(]+):\s+(.+)$/.exec(item) ?? [];
      return { label, text };
    });
}

export function withoutSpaces(text: string): string {
  return text.replace(/[\s`]/g, '');
}

/** The longest of some names that `text` starts with, up to an operator or its end. */
export function leadingName(text: string, names: readonly string[]): string | undefined {
  return names
    .filter(
      (name) => text.startsWith(withoutSpaces(name)) && /^([-+*/),]|$)/.test(text.slice(withoutSpaces(name).length)),
    )
    .sort((a, b) => b.length - a.length)[0];
}

export function refuseName(option: string, text: string, names: readonly string[]): never {
  const name = text.split(/[-+*/]/)[0] || text;
  throw new TaulineError('bad-option', `In "${option}", the model has no term "${name}". ${suggest(name, names)}`);
}

/** The design's columns for a sum of terms or of single coefficients. Aliased ones have none. */
export function columnsOf({ names, terms, kept }: Schema, text: string, option: string): number[] {
  const known = [...new Set([...terms.map(({ label }) => label), ...names])];
  const positions = new Set<number>();
  for (let rest = withoutSpaces(text); rest !== '';) {
    const name = leadingName(rest, known) ?? refuseName(option, rest, known);
    const { start, count } = terms.find(({ label }) => label === name) ?? { start: names.indexOf(name), count: 1 };
    for (let k = 0; k < count; k++) positions.add(start + k);
    rest = rest.slice(withoutSpaces(name).length).replace(/^[+,]/, '');
  }
  return kept.flatMap((position, j) => (positions.has(position) ? [j] : []));
}

/** Those asked for, or else each term and all of them. */
export function hypothesesOf(schema: Schema, test: string | undefined): { label: string; columns: number[] }[] {
  const each = schema.terms.map(({ label }) => ({ label, text: label }));
  const all = each.length > 1 ? [{ label: 'all terms', text: each.map(({ text }) => text).join('+') }] : [];
  const list = test === undefined ? [...each, ...all] : splitLabelled(test);
  if (list.length === 0) throw new TaulineError('bad-option', 'There is no term to test. Name one in "test".');
  return list.map(({ label, text }) => ({ label, columns: columnsOf(schema, text, 'test') }));
}
