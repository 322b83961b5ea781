import { TaulineError } from '@tauline/core';
import { LIMITS, mebibytes, overLimit } from './limits';
import { refusal, type Reading } from './options';

/** The contents of a file. A string is the text itself, not a path. */
export type Contents =
  string | Uint8Array | ArrayBuffer | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>;
export type Chunks = AsyncGenerator<Uint8Array, void>;

/** A file whose parts can be read in any order, so that it need not be held whole. */
export interface Seekable {
  readonly size: number;
  read(start: number, end: number): Promise<Uint8Array>;
}

export function seekable(bytes: Uint8Array): Seekable {
  return { size: bytes.length, read: async (start, end) => bytes.subarray(start, end) };
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Enough of a file's start to tell its format and dialect. */
export const HEAD_BYTES = 2 ** 18;

async function* drain(stream: ReadableStream<Uint8Array>): Chunks {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

export async function* chunksOf(contents: Contents): Chunks {
  if (typeof contents === 'string') yield new TextEncoder().encode(contents);
  else if (contents instanceof Uint8Array) yield contents;
  else if (contents instanceof ArrayBuffer) yield new Uint8Array(contents);
  else if (contents instanceof Blob) yield* drain(contents.stream());
  else if (contents instanceof ReadableStream) yield* drain(contents);
  else if (Symbol.asyncIterator in Object(contents)) {
    // A Node stream with an encoding gives strings.
    for await (const chunk of contents) yield* chunksOf(chunk);
  } else throw new TaulineError('bad-file', 'The contents of a file must be text, bytes, a Blob or a stream.');
}

export function concat(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((start, part) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

export function startsWith(bytes: Uint8Array, mark: string): boolean {
  return [...mark].every((letter, k) => bytes[k] === letter.charCodeAt(0));
}

/** At least `size` bytes, unless that is more than there is, and the chunks again from their start. */
export async function peek(chunks: Chunks, size = HEAD_BYTES): Promise<[head: Uint8Array, all: Chunks]> {
  const parts: Uint8Array[] = [];
  for (let length = 0; length < size;) {
    const next = await chunks.next();
    if (next.done) break;
    parts.push(next.value);
    length += next.value.length;
  }
  const head = parts.length === 1 ? parts[0] : concat(parts);
  async function* again(): Chunks {
    yield head;
    yield* chunks;
  }
  return [head, again()];
}

export async function collect(
  chunks: Chunks,
  reading: Reading,
  limit = LIMITS.wholeBytes,
): Promise<Uint8Array<ArrayBuffer>> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    if ((length += chunk.length) > limit) {
      throw overLimit(reading, 'its size', mebibytes(limit), 'Split it, or save it as CSV, which is streamed.');
    }
    parts.push(chunk);
  }
  return concat(parts);
}

/** Pieces of at most `size` bytes. */
export async function* sliced(chunks: Chunks, size: number): Chunks {
  for await (const chunk of chunks) for (let k = 0; k < chunk.length; k += size) yield chunk.subarray(k, k + size);
}

export async function* gunzip(chunks: Chunks, reading: Reading): Chunks {
  const { readable, writable } = new DecompressionStream('gzip');
  const writer = writable.getWriter();
  let packed = 0;
  let unpacked = 0;
  const feed = async (): Promise<void> => {
    // A decompressor expands a whole piece at once, so small pieces bound the memory.
    for await (const piece of sliced(chunks, 2 ** 15)) {
      packed += piece.length;
      await writer.write(piece as Uint8Array<ArrayBuffer>);
    }
    await writer.close();
  };
  feed().catch((error) => writer.abort(error).catch(() => {}));
  try {
    for await (const chunk of drain(readable)) {
      unpacked += chunk.length;
      if (unpacked > Math.min(LIMITS.gzipBytes, LIMITS.gzipFreeBytes + LIMITS.gzipRatio * packed)) {
        const limit = `${mebibytes(LIMITS.gzipBytes)} or ${LIMITS.gzipRatio} times the compressed size`;
        throw overLimit(reading, 'its decompressed size', limit, 'If the file is sound, decompress it first.');
      }
      yield chunk;
    }
  } catch (error) {
    throw error instanceof TaulineError
      ? error
      : refusal(reading, 'bad-file', 'its compressed data are damaged or cut short.');
  }
}
