import { HEAD_BYTES, peek, startsWith, type Chunks } from '../bytes';
import { refusal, shown, type Reading } from '../options';
import { guessEncodings } from './guess-encoding';

const ESCAPE = 27;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function detectEncoding(head: Uint8Array): string | undefined {
  if (startsWith(head, '\xef\xbb\xbf')) return 'utf-8';
  if (startsWith(head, '\xff\xfe')) return 'utf-16le';
  if (startsWith(head, '\xfe\xff')) return 'utf-16be';
  const escape = head.indexOf(ESCAPE);
  if (escape >= 0 && startsWith(head.subarray(escape), '\x1b$B')) return 'iso-2022-jp';
  // Without a mark, UTF-16 shows in the zero byte beside each digit and delimiter.
  const start = head.subarray(0, 2000);
  const [even, odd] = [0, 1].map((side) => start.filter((byte, k) => byte === 0 && k % 2 === side).length);
  if (Math.abs(even - odd) <= start.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** The likeliest encoding of text that is neither UTF-8 nor Western, with a warning that shows the other readings. */
function assumeEncoding(head: Uint8Array, { columns = [], source, warn }: Reading): string | undefined {
  const [best, ...others] = guessEncodings(head.subarray(0, HEAD_BYTES), columns);
  if (!best) return undefined;
  const rivals = others.slice(0, 3).map(({ encoding, example }) => `; ${encoding} gives ${shown(example)}`);
  const assumed = `Read ${source} as ${best.encoding}, since it is not UTF-8. That gives ${shown(best.example)}`;
  warn('encoding-assumed', `${assumed}${rivals.join('')}. If letters look wrong, use --encoding.`);
  return best.encoding;
}

/** The text without its byte-order mark, and recoded as UTF-8 if its encoding is marked, stated or guessed. */
export async function* toUtf8(chunks: Chunks, reading: Reading): Chunks {
  const [head, all] = await peek(chunks);
  const encoding = detectEncoding(head) ?? reading.encoding ?? assumeEncoding(head, reading);
  if (encoding === undefined) return yield* all;
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw refusal(reading, 'bad-option', `"${encoding}" is no known encoding. Try utf-8 or windows-1252.`);
  }
  const encoder = new TextEncoder();
  const recode = (chunk?: Uint8Array): Uint8Array => {
    try {
      return encoder.encode(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw refusal(
        reading,
        'bad-file',
        `it is not valid ${decoder.encoding} text. Name its encoding with --encoding.`,
      );
    }
  };
  for await (const chunk of all) yield recode(chunk);
  yield recode();
}

/** Decodes UTF-8, and what is not UTF-8 as the Western Windows code page, with a warning. */
export function decodeText(bytes: Uint8Array, start: number, end: number, { source, warn }: Reading): string {
  if (end - start <= 12) {
    let text = '';
    let k = start;
    for (; k < end && bytes[k] < 128; k++) text += String.fromCharCode(bytes[k]);
    if (k === end) return text;
  }
  const part = bytes.subarray(start, end);
  try {
    return utf8.decode(part);
  } catch {
    warn(
      'encoding-assumed',
      `Read ${source} as windows-1252, since it is not UTF-8. If letters look wrong, use --encoding.`,
    );
    // Without `stream`, Node 20 decodes this code page as Latin-1.
    return new TextDecoder('windows-1252').decode(part, { stream: true });
  }
}
