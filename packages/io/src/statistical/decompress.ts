// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- The library has no types of its own.
/// <reference path="./unbzip2-stream.d.ts" />
import { chunksOf, collect, type Chunks } from '../bytes';
import type { Reading } from '../options';
import { checkExpansion } from './limits';

type Bytes = Uint8Array<ArrayBuffer>;

const DECOMPRESSORS = {
  async bzip2(stream: ReadableStream<Bytes>): Promise<ReadableStream<Uint8Array>> {
    const { default: unbzip2 } = await import('@openpgp/unbzip2-stream');
    return unbzip2(stream);
  },
  async xz(stream: ReadableStream<Bytes>): Promise<ReadableStream<Uint8Array>> {
    const library = await import('xz-decompress');
    // Node finds this CommonJS module's exports only under `default`.
    const { XzReadableStream } = library.default ?? library;
    return new XzReadableStream(stream);
  },
  async zlib(stream: ReadableStream<Bytes>): Promise<ReadableStream<Uint8Array>> {
    return stream.pipeThrough(new DecompressionStream('deflate'));
  },
};

/** A decompressor may expand a whole piece at once, so small pieces bound the memory. */
const PIECE_BYTES = 2 ** 15;

function streamOf(bytes: Bytes): ReadableStream<Bytes> {
  let position = 0;
  return new ReadableStream({
    pull(controller) {
      controller.enqueue(bytes.subarray(position, position + PIECE_BYTES));
      position += PIECE_BYTES;
      if (position >= bytes.length) controller.close();
    },
  });
}

export async function decompress(method: keyof typeof DECOMPRESSORS, bytes: Bytes, reading: Reading): Promise<Bytes> {
  async function* metered(): Chunks {
    let size = 0;
    for await (const chunk of chunksOf(await DECOMPRESSORS[method](streamOf(bytes)))) {
      size += chunk.length;
      checkExpansion(size, bytes.length, reading);
      yield chunk;
    }
  }
  return collect(metered(), reading);
}
