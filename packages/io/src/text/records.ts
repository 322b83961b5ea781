import { LIMITS, mebibytes, overLimit } from '../limits';
import { refusal, type Reading } from '../options';
import { decodeText } from './encoding';

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;
/** A power of two. */
const RECENT_TEXTS = 2 ** 13;

/** Finds the cells of delimited text in place, one record at a time. */
export class RecordScanner {
  bytes: Uint8Array = new Uint8Array();
  /** Where the next record starts. */
  position = 0;
  /** The line on which the current record starts. */
  line = 0;
  /** The number of cells in the current record. Cell k spans `starts[k]` to `ends[k]`, without padding or quotes. */
  count = 0;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly #quoted: boolean[] = [];
  /** Texts that are spelt just as their bytes are, by a hash of those. */
  readonly #recent = new Array<string>(RECENT_TEXTS).fill('');
  #nextLine = 1;

  constructor(
    readonly delimiter: number,
    readonly reading: Reading,
  ) {}

  /** Moves past whole lines, whatever quotes they hold. */
  skipLines(count: number): void {
    const { bytes } = this;
    while (this.#nextLine <= count && this.position < bytes.length) {
      const byte = bytes[this.position++];
      if (byte === LF || (byte === CR && bytes[this.position] !== LF)) this.#nextLine++;
    }
  }

  /**
   * Moves to the next record. It returns false if the bytes hold no more whole records.
   * @param last whether the bytes reach the end of the file
   */
  next(last: boolean): boolean {
    const { bytes, delimiter, starts, ends } = this;
    const size = bytes.length;
    const tab = delimiter === TAB ? SPACE : TAB;
    // Where spaces split the cells, so do tabs.
    const twin = delimiter === SPACE ? TAB : LF;
    let k = this.position;
    let count = 0;
    let lines = 1;
    if (k >= size) return false;
    for (;;) {
      while (k < size && (bytes[k] === SPACE || bytes[k] === tab)) k++;
      let start = k;
      let end = -1;
      if (k < size && bytes[k] === QUOTE) {
        for (k++; k < size; k++) {
          const byte = bytes[k];
          if (byte === QUOTE && bytes[++k] !== QUOTE) {
            end = k - 1;
            break;
          }
          if (byte === LF || (byte === CR && bytes[k + 1] !== LF)) lines++;
        }
        if (end < 0 && last) {
          throw refusal(this.reading, 'bad-file', `a quote on line ${this.#nextLine} is never closed.`);
        }
      }
      for (; k < size; k++) {
        const byte = bytes[k];
        if (byte === delimiter || (byte <= CR && (byte === LF || byte === CR || byte === twin))) break;
      }
      if (k - start > LIMITS.cellBytes) {
        const cell = `a cell on line ${this.#nextLine}`;
        throw overLimit(this.reading, cell, mebibytes(LIMITS.cellBytes), 'Look for a quote that is never closed.');
      }
      let stop = k;
      while (stop > start && (bytes[stop - 1] === SPACE || bytes[stop - 1] === tab)) stop--;
      const quoted = end >= 0 && end === stop - 1;
      if (quoted) {
        start++;
        stop--;
      } else if (end >= 0 && lines > 1 && k < size) {
        throw refusal(this.reading, 'bad-file', `a quote on line ${this.#nextLine} is not closed within its cell.`);
      }
      this.#quoted[count] = quoted;
      starts[count] = start;
      ends[count++] = stop;
      if (count > LIMITS.columns) throw overLimit(this.reading, `line ${this.#nextLine}`, `${LIMITS.columns} cells`);
      if (k >= size || bytes[k] === LF || bytes[k] === CR) break;
      k++;
    }
    if (delimiter === SPACE && count > 1 && starts[count - 1] === k) count--;
    if (k - this.position > LIMITS.rowBytes)
      throw overLimit(this.reading, `line ${this.#nextLine}`, mebibytes(LIMITS.rowBytes));
    // A carriage return at the very end may be half of a line end.
    if (!last && (k >= size || (k === size - 1 && bytes[k] === CR))) return false;
    this.position = k + (k + 1 < size && bytes[k] === CR && bytes[k + 1] === LF ? 2 : 1);
    this.count = count;
    this.line = this.#nextLine;
    this.#nextLine += lines;
    return true;
  }

  /** The number of cells up to the last one that is not empty. */
  filled(): number {
    let count = this.count;
    while (count > 0 && this.starts[count - 1] === this.ends[count - 1]) count--;
    return count;
  }

  isQuoted(k: number): boolean {
    return this.#quoted[k];
  }

  /** Categories and dates recur, and a text that was made before is quicker to look up than a new one. */
  text(k: number): string {
    const { bytes } = this;
    const start = this.starts[k];
    const length = this.ends[k] - start;
    let hash = 0;
    for (let i = 0; i < length; i++) hash = (Math.imul(hash, 31) + bytes[start + i]) | 0;
    const slot = hash & (RECENT_TEXTS - 1);
    const recent = this.#recent[slot];
    if (recent.length === length) {
      let same = 0;
      while (same < length && recent.charCodeAt(same) === bytes[start + same]) same++;
      if (same === length) return recent;
    }
    const text = this.#decode(k);
    if (text.length === length && !text.includes('"')) this.#recent[slot] = text;
    return text;
  }

  #decode(k: number): string {
    const raw = decodeText(this.bytes, this.starts[k], this.ends[k], this.reading);
    const text = this.#quoted[k] ? raw.replaceAll('""', '"') : raw;
    // Exports write ="007" to keep a spreadsheet from dropping the zeros.
    if (text[0] === '=' && /^="[^"]*"$/.test(text)) return text.slice(2, -1).trim();
    // An apostrophe keeps a spreadsheet from taking the text for a formula, and is no part of it.
    return (text[0] === "'" && /^'+\s*[=+\-@]/.test(text) ? text.slice(1) : text).trim();
  }
}
