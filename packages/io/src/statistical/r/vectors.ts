import type { Reading } from '../../options';
import { expectThat, type Cursor } from '../cursor';
import { checkExpansion } from '../limits';
import { textDecoder, type Decode } from '../text';
import type { RObject } from './objects';

const NA_INTEGER = -(2 ** 31);
const NA_LENGTH = -1;
/** The bits of a string's flags that state its encoding. Without either, it is in that of the R that saved it. */
const LATIN1_FLAG = 1 << 14;
const UTF8_FLAG = 1 << 15;
const FIXED_NOTATION = new Intl.NumberFormat('en-US', { useGrouping: false, maximumSignificantDigits: 15 });

export function isText({ type }: RObject): boolean {
  return type === 'character' || type === 'numbers-as-text';
}

/** Passes over a string, from its flags on. */
export function skipString(cursor: Cursor): void {
  cursor.skip(4);
  const length = cursor.int32();
  if (length !== NA_LENGTH) cursor.skip(length);
}

/** A number as `as.character` writes it: to 15 digits, in the shorter of the fixed and the scientific notation. */
function numberAsText(value: number, penalty: number): string {
  if (!Number.isFinite(value)) return value > 0 ? 'Inf' : '-Inf';
  const rounded = Number(value.toPrecision(15));
  const scientific = rounded.toExponential().replace(/e([+-])(\d)$/, (_, sign, digit) => `e${sign}0${digit}`);
  const fixed = FIXED_NOTATION.format(rounded);
  return fixed.length <= scientific.length + penalty ? fixed : scientific;
}

/** Decodes the vectors of one file. */
export class VectorReader {
  readonly #native: Decode;
  readonly #utf8: Decode;
  readonly #latin1: Decode;
  #sequenceBytes = 0;

  constructor(
    nativeEncoding: string | undefined,
    readonly fileBytes: number,
    readonly reading: Reading,
  ) {
    // The user's encoding is only for the strings that do not state their own.
    const unaided = { ...reading, encoding: undefined };
    this.#native = textDecoder(nativeEncoding, reading, { padded: false });
    this.#utf8 = textDecoder('utf-8', unaided, { padded: false });
    this.#latin1 = textDecoder('windows-1252', unaided, { padded: false });
  }

  /** The string at the cursor, or null for NA. */
  string(cursor: Cursor): string | null {
    const flags = cursor.int32();
    const length = cursor.int32();
    if (length === NA_LENGTH) return null;
    const bytes = cursor.take(length);
    if (flags & UTF8_FLAG) return this.#utf8(bytes);
    return flags & LATIN1_FLAG ? this.#latin1(bytes) : this.#native(bytes);
  }

  /** A new array of a vector's numbers, with NaN for NA. */
  numbers(vector: RObject): Float64Array {
    if (vector.type === 'null') return new Float64Array(0);
    if (vector.type === 'sequence') {
      this.#sequenceBytes += Float64Array.BYTES_PER_ELEMENT * vector.length;
      checkExpansion(this.#sequenceBytes, this.fileBytes, this.reading);
      return new Float64Array(vector.length).map((_, i) => vector.first + i * vector.step);
    }
    expectThat('contents' in vector && vector.type !== 'character', 'a vector holds no numbers');
    const values = new Float64Array(vector.length);
    const cursor = vector.contents.seek(0);
    for (let i = 0; i < values.length; i++) {
      values[i] = vector.type === 'double' ? cursor.float64() : cursor.int32();
      if (vector.type !== 'double' && values[i] === NA_INTEGER) values[i] = NaN;
    }
    return values;
  }

  /** Calls `onText` with each string of a vector, or with null for NA. Other objects have none. */
  forEachText(vector: RObject, onText: (text: string | null, index: number) => void): void {
    if (vector.type === 'character') {
      const cursor = vector.contents.seek(0);
      for (let i = 0; i < vector.length; i++) onText(this.string(cursor), i);
    } else if (vector.type === 'numbers-as-text') {
      const write = (value: number): string =>
        vector.numbers.type === 'double' ? numberAsText(value, vector.penalty) : String(value);
      this.numbers(vector.numbers).forEach((value, i) => onText(Number.isNaN(value) ? null : write(value), i));
    }
  }

  /** The strings of a vector of names, classes or levels. */
  texts(vector: RObject): string[] {
    const texts: string[] = [];
    this.forEachText(vector, (text) => texts.push(text ?? 'NA'));
    return texts;
  }
}
