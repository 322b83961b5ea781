/** A code page, and the bytes with which it writes the characters that make up most text in its language. */
interface CodePage {
  readonly name: string;
  /** Matches one character that is not ASCII, in bytes that are read as Latin-1. */
  readonly character: RegExp;
  readonly common: RegExp;
  /** The effective number of common characters. */
  readonly count: number;
}

const PAIR = /[\x80-\xff][^]?/g;
const CODE_PAGES: readonly CodePage[] = [
  { name: 'gbk', character: PAIR, common: /[\xb0-\xd7][\xa1-\xfe]/, count: 3000 },
  { name: 'euc-kr', character: PAIR, common: /[\xb0-\xc8][\xa1-\xfe]/, count: 2350 },
  { name: 'big5', character: PAIR, common: /[\xa4-\xc6][\x40-\xfe]/, count: 5400 },
  { name: 'shift_jis', character: /[\xa1-\xdf]|[\x80-\xff][^]?/g, common: /[\x81-\x83\x88-\x98][^]/, count: 3400 },
  { name: 'euc-jp', character: PAIR, common: /[\xa1\xa4\xa5\xb0-\xcf][\xa1-\xfe]/, count: 3300 },
  { name: 'windows-1251', character: /[\x80-\xff]/g, common: /[\xe0-\xff]/, count: 32 },
];
/** The log of the chance of a byte that is not part of a common character. */
const RARE_BYTE = -6.5;
/** The log odds for Chinese, whose bytes often pass for Korean, before any text is seen. */
const GBK_ODDS = 1.5;
const MOST_WORDS = 300;
/** Western text has its accented letters and signs alone, or in pairs beside plain letters. */
const WESTERN =
  /(?<![\x80-\xff])(?:[\x80\x84\x85\x8a\x91-\xff]|(?<=[a-z])[\xc0-\xff]{2,3}|[\xc0-\xff]{2}(?=[a-z]{2}))(?![\x80-\xff])/g;

export interface Guess {
  readonly encoding: string;
  /** A word of the file, as this encoding reads it. */
  readonly example: string;
}

function decoded(word: string, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(Uint8Array.from(word, (byte) => byte.charCodeAt(0)));
  } catch {
    return undefined;
  }
}

function highBytes(text: string): number {
  return text.replace(/[^\x80-\xff]/g, '').length;
}

function logLikelihood(text: string, { name, character, common, count }: CodePage): number {
  // A second byte that is ASCII is paid for here, but is free under a code page that takes it for a letter.
  const each = (bytes: string): number => (common.test(bytes) ? -Math.log(count) : RARE_BYTE * bytes.length);
  return (text.match(character) ?? []).reduce((sum, bytes) => sum + each(bytes), name === 'gbk' ? GBK_ODDS : 0);
}

function isUtf8(head: Uint8Array): boolean {
  // Only the last few bytes can belong to a character that is cut short.
  let end = head.length;
  while (end > head.length - 4 && head[end - 1] > 127) end--;
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(head.subarray(0, end));
    return true;
  } catch {
    return false;
  }
}

/**
 * The East Asian and Cyrillic encodings in which these bytes are valid, the likeliest first. There are none if the
 * bytes look like UTF-8 or like Western text.
 * @param names the columns asked for, which are sure to be in the file
 */
export function guessEncodings(head: Uint8Array, names: readonly string[]): Guess[] {
  if (isUtf8(head)) return [];
  // The last word may be cut in the middle of a character, so each must have its end in sight.
  const bytes = Array.from(head, (byte) => String.fromCharCode(byte)).join('');
  const all = bytes.split(/[^\x30-\x39\x40-\xff]+/).slice(0, -1);
  const words = [...new Set(all.filter((word) => /[\x80-\xff]/.test(word)))].slice(0, MOST_WORDS);
  const foreign = words.filter((word) => decoded(word, 'utf-8') === undefined);
  if (foreign.length <= words.length / 5) return [];
  const text = foreign.join(' ');
  if (highBytes(text.replace(WESTERN, '')) <= highBytes(text) / 2) return [];
  const ranked = CODE_PAGES.flatMap((page) => {
    const read = words.map((word) => decoded(word, page.name));
    if (read.includes(undefined)) return [];
    const found = names.filter((name) => read.includes(name)).length;
    const example = decoded(foreign[0], page.name) ?? '';
    return [{ encoding: page.name, example, found, score: logLikelihood(words.join(' '), page) }];
  });
  return ranked.sort((a, b) => b.found - a.found || b.score - a.score);
}
