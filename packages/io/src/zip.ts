import { chunksOf, gunzip, viewOf, type Chunks } from './bytes';
import { refusal, shown, type Reading } from './options';

const SIGNATURES = { end: 0x06054b50, end64Locator: 0x07064b50, entry: 0x02014b50 };
const METHODS = { stored: 0, deflate: 8 };
const ENCRYPTED_FLAG = 1;
/** A size or position that is too large for its field, and stands in the entry's Zip64 extension. */
const SEE_ZIP64 = 0xffffffff;
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0);

export interface ZipEntry {
  readonly name: string;
  /** Its size when unpacked. */
  readonly size: number;
  open(): Chunks;
}

/** Deflated data between gzip's header and trailer, so that the platform checks their size and checksum. */
async function* asGzip(packed: Uint8Array, checksum: number, size: number): Chunks {
  const trailer = new Uint8Array(8);
  viewOf(trailer).setUint32(0, checksum, true);
  viewOf(trailer).setUint32(4, size, true);
  yield* [GZIP_HEADER, packed, trailer];
}

async function* atMost(size: number, chunks: Chunks, reading: Reading): Chunks {
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > size) throw refusal(reading, 'bad-file', 'it unpacks to more than its zip directory says.');
    yield chunk;
  }
}

/** The unpacked size, packed size and position of the entry whose directory record starts here. */
function extentOf(view: DataView, at: number): number[] {
  const fields = [24, 20, 42].map((offset) => view.getUint32(at + offset, true));
  if (!fields.includes(SEE_ZIP64)) return fields;
  let extension = at + 46 + view.getUint16(at + 28, true);
  while (view.getUint16(extension, true) !== 1) extension += 4 + view.getUint16(extension + 2, true);
  let taken = 0;
  return fields.map((field) =>
    field === SEE_ZIP64 ? Number(view.getBigUint64(extension + 4 + 8 * taken++, true)) : field,
  );
}

function entryAt(bytes: Uint8Array, at: number, reading: Reading): ZipEntry {
  const view = viewOf(bytes);
  const name = new TextDecoder().decode(bytes.subarray(at + 46, at + 46 + view.getUint16(at + 28, true)));
  const method = view.getUint16(at + 10, true);
  const [size, packedSize, position] = extentOf(view, at);
  const start = position + 30 + view.getUint16(position + 26, true) + view.getUint16(position + 28, true);
  const packed = bytes.subarray(start, start + packedSize);
  const open = (): Chunks => {
    if (view.getUint16(at + 8, true) & ENCRYPTED_FLAG)
      throw refusal(reading, 'bad-file', 'it is a zip file with a password. Unpack it first.');
    if (method === METHODS.stored) return chunksOf(packed);
    if (method !== METHODS.deflate)
      throw refusal(reading, 'bad-file', `${shown(name)} is zipped by a method other than deflate. Unpack it first.`);
    return atMost(size, gunzip(asGzip(packed, view.getUint32(at + 16, true), size), reading), reading);
  };
  return { name: name.replaceAll('\\', '/'), size, open };
}

/** The files in a zip archive. Each is unpacked as a stream, and only when it is opened. */
export function zipEntries(bytes: Uint8Array, reading: Reading): ZipEntry[] {
  const view = viewOf(bytes);
  const entries: ZipEntry[] = [];
  try {
    let end = bytes.length - 22;
    while (view.getUint32(end, true) !== SIGNATURES.end) end--;
    let at = view.getUint32(end + 16, true);
    if (end >= 20 && view.getUint32(end - 20, true) === SIGNATURES.end64Locator)
      at = Number(view.getBigUint64(Number(view.getBigUint64(end - 12, true)) + 48, true));
    while (view.getUint32(at, true) === SIGNATURES.entry) {
      entries.push(entryAt(bytes, at, reading));
      at += 46 + view.getUint16(at + 28, true) + view.getUint16(at + 30, true) + view.getUint16(at + 32, true);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw refusal(reading, 'bad-file', 'it is a zip or xlsx file that is damaged or cut short.');
  }
  return entries.filter(({ name }) => !name.endsWith('/'));
}
