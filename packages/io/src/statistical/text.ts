import { refusal, type Reading } from '../options';
import { decodeText } from '../text/encoding';
import { ascii } from './cursor';

/** Gives the text in a field. A padded one ends at its first zero byte, and its last spaces do not count. */
export type Decode = (field: Uint8Array) => string;

const SPACE = 0x20;
/** Up to this length, joining characters is quicker than a call to a decoder. */
const SHORT_TEXT_BYTES = 12;

function decoderFor(encoding: string): TextDecoder | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    return undefined;
  }
}

function unpadded(field: Uint8Array): Uint8Array {
  let end = field.indexOf(0);
  if (end < 0) end = field.length;
  while (end > 0 && field[end - 1] === SPACE) end--;
  return end === field.length ? field : field.subarray(0, end);
}

function isShortAscii(bytes: Uint8Array): boolean {
  return bytes.length <= SHORT_TEXT_BYTES && bytes.every((byte) => byte < 0x80);
}

/** SAS and SPSS cut text at the width of its field, even inside a character. This leaves out such a part. */
function wholeCharacters(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return decoderFor(encoding)?.decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}

/**
 * Decodes in the encoding that the user names, or else in the one that the file declares. With neither, or where the
 * file's declaration does not fit its bytes, text is taken as in CSV: as UTF-8, or as windows-1252 with a warning.
 */
export function textDecoder(declared: string | undefined, reading: Reading, { padded = true } = {}): Decode {
  const encoding = reading.encoding ?? declared;
  let decoder = encoding === undefined ? undefined : decoderFor(encoding);
  if (reading.encoding !== undefined && !decoder) {
    throw refusal(reading, 'bad-option', `"${encoding}" is no known encoding. Try utf-8 or windows-1252.`);
  }
  return (field) => {
    const bytes = padded ? unpadded(field) : field;
    if (isShortAscii(bytes)) return ascii(bytes);
    if (!decoder) return decodeText(bytes, 0, bytes.length, reading);
    const name = decoder.encoding;
    try {
      // Without `stream`, Node 20 decodes windows-1252 as Latin-1.
      return name === 'windows-1252' ? decoder.decode(bytes, { stream: true }) : decoder.decode(bytes);
    } catch {
      decoder = decoderFor(name);
      const whole = padded && bytes.length === field.length ? wholeCharacters(bytes, name) : undefined;
      if (whole !== undefined) return whole;
      if (reading.encoding === undefined) return decodeText(bytes, 0, bytes.length, reading);
      throw refusal(reading, 'bad-file', `it is not valid ${name} text. Name its encoding with --encoding.`);
    }
  };
}
