export type Mark = '.' | ',';

const UNIT = String.raw`(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|kr\.?|zł)`;
const DECORATED = new RegExp(
  String.raw`^([+-]?)\s?(${UNIT})?\s?([+-]?)([\d.,](?:[\d.,'’\s]*\d)?\.?)(e[+-]?\d+)?\s?(%|${UNIT})?(-?)$`,
  'iu',
);
/** Digits under each decimal mark, with thousands grouped in threes or, as in India, in twos and a three. */
const DIGITS = {
  '.': /^(?:\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?$/,
  ',': /^(?:\d*|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,\d+)?$/,
};
/** Excel's accounting format shows zero as a dash beside the currency. */
const ACCOUNTING_ZERO = new RegExp(String.raw`^(?:(${UNIT})\s*[-–—]|[-–—]\s+(${UNIT}))$`, 'iu');
/** The digits and signs of East Asian keyboards. */
const FULL_WIDTH = /[\uff04-\uff19]/g;
const MAX_LENGTH = 400;

/** A number as people write it. */
export interface WrittenNumber {
  /** Its value under each decimal mark; NaN under a mark that it cannot have. */
  readonly '.': number;
  readonly ',': number;
  /** A currency or `%`, or empty. */
  readonly unit: string;
}

export function parseNumber(text: string): WrittenNumber | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  if (/^[+-]?inf(inity)?$/i.test(text)) {
    const value = text[0] === '-' ? -Infinity : Infinity;
    return { '.': value, ',': value, unit: '' };
  }
  const zero = ACCOUNTING_ZERO.exec(text);
  if (zero) return { '.': 0, ',': 0, unit: zero[1] ?? zero[2] };
  // Accountants put a negative amount in brackets.
  const match = DECORATED.exec(
    text
      .replace(/[−–]/g, '-')
      .replace(FULL_WIDTH, (letter) => letter.normalize('NFKC'))
      .replace(/^(\p{Sc}?)\s*\((.+)\)$/u, '-$1$2')
      .replace(/\s+/g, ' '),
  );
  if (!match) return undefined;
  const [, outerSign, before = '', innerSign, digits, exponent = 'e0', after = '', lastSign] = match;
  const sign = outerSign + innerSign + lastSign;
  if (sign.length > 1 || (before && after) || !/\d/.test(digits)) return undefined;
  // Moving the exponent, unlike dividing by 100, rounds only once.
  const power = Number(exponent.slice(1)) - (after === '%' ? 2 : 0);
  const under = (mark: Mark): number => {
    if (!DIGITS[mark].test(digits)) return NaN;
    return Number(
      `${sign}${digits
        .split(mark)
        .map((part) => part.replace(/\D/g, ''))
        .join('.')}e${power}`,
    );
  };
  const number = { '.': under('.'), ',': under(','), unit: before + after };
  return Number.isNaN(number['.']) && Number.isNaN(number[',']) ? undefined : number;
}

export function isNumber(text: string): boolean {
  return parseNumber(text) !== undefined;
}

/** The one decimal mark under which this is a number, if only one will do. */
export function onlyMark(number: WrittenNumber | undefined): Mark | undefined {
  if (!number) return undefined;
  if (Number.isNaN(number[','])) return '.';
  return Number.isNaN(number['.']) ? ',' : undefined;
}

export function markOf(text: string): Mark | undefined {
  return onlyMark(parseNumber(text));
}
