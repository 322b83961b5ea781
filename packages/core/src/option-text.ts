import type { OptionInfo } from './describe-options';
import { TaulineError } from './errors';

const MOST_IN_RANGE = 100_000;

/** `from:to:step`, both ends included. */
function range(text: string): number[] {
  const [from, to, step = 1, extra] = text.split(':').map((part) => (part.trim() === '' ? NaN : Number(part)));
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1 && Number.isFinite(count)) || extra !== undefined || (count === 1 && from !== to))
    throw new TaulineError('bad-option', `"${text}" is no range. Write from:to:step, such as 0.1:0.9:0.1.`);
  if (count > MOST_IN_RANGE)
    throw new TaulineError(
      'bad-option',
      `The range "${text}" has ${count.toLocaleString('en-US')} values, and the limit is ${MOST_IN_RANGE.toLocaleString('en-US')}. Take a longer step.`,
    );
  return Array.from({ length: count }, (_, k) => Number((from + k * step).toPrecision(12)));
}

function parseItem(text: string, { types, choices }: OptionInfo): unknown {
  if (choices.includes(text)) return text;
  const takesAnything = types.includes('object') && !types.includes('string');
  const logical = takesAnything || types.includes('boolean') || choices.some((choice) => typeof choice === 'boolean');
  if (logical && /^(true|false)$/i.test(text)) return /^t/i.test(text);
  const numeric = takesAnything || types.includes('number') || choices.includes(Number(text));
  if (numeric && /^-?inf$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  return numeric && text.trim() !== '' && !Number.isNaN(Number(text)) ? Number(text) : text;
}

/** A list of numbers with commas between, from R's `c(1, 2)` or from `1; 2`. Spaces may part levels too. */
function withCommas(text: string, { role }: OptionInfo): string {
  const bare = text.trim().replace(/^c\s*\((.*)\)$/s, '$1');
  // Where semicolons part the items, the comma of 0,5 is a decimal mark.
  const withPoint = (part: string): string => part.replace(/^(\s*0),(\d+\s*)$/, '$1.$2');
  const parts = bare.includes(';') ? bare.split(';').map(withPoint) : [bare];
  const joined = parts.join(',').trim();
  return role === 'levels' ? joined.replace(/(?<=\d)\s+(?=[\d.])/g, ',') : joined;
}

/** The value that some typed text stands for: a number, a list, a range such as `0.1:0.9:0.1`, or JSON. */
export function parseOptionText(text: string, info: OptionInfo): unknown {
  // The name of one column may begin with a bracket.
  const isPlainText = info.role === 'formula' || (info.role === 'column' && !info.list);
  if (!isPlainText && /^\s*[[{]/.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      throw new TaulineError('bad-option', `The value of "${info.name}" is not valid JSON.`);
    }
  }
  if (!info.list || info.role === 'formula') return parseItem(text, info);
  const isRange = (item: string): boolean => info.types.includes('number') && /^[\d.\s-][\d.e\s-]*:/.test(item);
  const isOfNumbers = info.types.includes('number') && !info.types.includes('string');
  // Among other numbers, 1,5; 2,5 could be two values or four.
  const listed = isOfNumbers && (info.role === 'levels' || !/;.*,|,.*;/s.test(text)) ? withCommas(text, info) : text;
  const items = listed.split(',').flatMap((item) => (isRange(item) ? range(item) : parseItem(item.trim(), info)));
  return items.length === 1 && info.bare ? items[0] : items;
}
