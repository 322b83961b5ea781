import { counted, listSome, type Context, type Frame, type Warn } from '@tauline/core';
import { codeRandomTerm, type RandomSchema } from './random-terms';

/** The columns that a random term's slopes read. */
export function slopeInputs({ parts }: RandomSchema): string[] {
  return parts.flatMap(({ inputs }) => inputs);
}

/** Codes a random term on the rows to predict, and warns of those whose cluster the fit has no effects for. */
export function codeClusters(
  term: RandomSchema,
  data: Frame,
  rows: Int32Array,
  context: Context,
): ReturnType<typeof codeRandomTerm> {
  const coded = codeRandomTerm(term, data.select([...term.group, ...slopeInputs(term)]).take(rows), context);
  const unknown = coded.codes.filter((code) => code < 0).length;
  if (unknown > 0)
    context.warn(
      'new-clusters',
      `"${term.group.join(':')}" is new or missing in ${counted(unknown, 'row')}, whose effects are taken as 0.`,
    );
  return coded;
}

/** The random terms whose clusters the data name. The others are warned of. */
export function termsIn(data: Frame, terms: readonly RandomSchema[], warn: Warn): RandomSchema[] {
  const lacking = (term: RandomSchema): string[] => term.group.filter((name) => !data.has(name));
  const absent = [...new Set(terms.flatMap(lacking))].map((name) => `"${name}"`);
  if (absent.length > 0)
    warn('new-clusters', `The data have no column ${listSome(absent)}, so its effects are taken as 0.`);
  return terms.filter((term) => lacking(term).length === 0);
}
