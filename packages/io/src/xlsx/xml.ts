// @ts-expect-error The package has no types.
import { Parser } from 'saxen';
import { sliced } from '../bytes';
import { LIMITS, mebibytes, overLimit } from '../limits';
import type { Reading } from '../options';
import { toUtf8 } from '../text/encoding';
import type { ZipEntry } from '../zip';

export type Attributes = Readonly<Record<string, string | undefined>>;
type Decode = (text: string) => string;

/** Names come without their prefix. The values of attributes come as they are written; see `decode`. */
export interface XmlHandlers {
  open?(name: string, attributes: () => Attributes, decode: Decode): void;
  text?(text: string): void;
  close?(name: string): void;
  /** Whether the rest of the document is of no interest. */
  done?(): boolean;
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** The text of a part of a workbook, piece by piece. */
export async function* textOf(entry: ZipEntry, reading: Reading): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  // XML states its own encoding, which is UTF-8 unless it starts with the mark of UTF-16.
  const chunks = toUtf8(sliced(entry.open(), 2 ** 16), { ...reading, encoding: 'utf-8' });
  for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
}

/** Streams a part of a workbook through the handlers. Entities that the document declares are not expanded. */
export async function parseXml(entry: ZipEntry, handlers: XmlHandlers, reading: Reading): Promise<void> {
  const parser = new Parser();
  let depth = 0;
  let sinceTag = 0;
  parser.on('openTag', (name: string, attributes: () => Attributes, decode: Decode) => {
    if (++depth > LIMITS.depth) throw overLimit(reading, 'the nesting of its XML', LIMITS.depth);
    sinceTag = 0;
    handlers.open?.(localName(name), attributes, decode);
  });
  parser.on('closeTag', (name: string) => {
    depth--;
    handlers.close?.(localName(name));
  });
  parser.on('text', (text: string, decode: Decode) => handlers.text?.(decode(text)));
  parser.on('cdata', (text: string) => handlers.text?.(text));
  for await (const text of textOf(entry, reading)) {
    if (sinceTag > LIMITS.cellBytes) throw overLimit(reading, 'a cell', mebibytes(LIMITS.cellBytes));
    sinceTag += text.length;
    parser.write(text);
    if (handlers.done?.()) return;
  }
  parser.end();
}

/** The attributes of every element of a small part, by the element's name. */
export async function elementsOf(entry: ZipEntry | undefined, reading: Reading): Promise<Map<string, Attributes[]>> {
  const elements = new Map<string, Attributes[]>();
  const open: XmlHandlers['open'] = (name, attributes, decode) => {
    const pairs = Object.entries(attributes()).map(([key, value]) => [localName(key), decode(value ?? '')]);
    if (!elements.has(name)) elements.set(name, []);
    elements.get(name)?.push(Object.fromEntries(pairs));
  };
  if (entry) await parseXml(entry, { open }, reading);
  return elements;
}
