import { chunksOf, collect, type Chunks } from '../bytes';
import { LIMITS } from '../limits';
import type { Reading } from '../options';
import { checkExpansion } from './limits';

type Bytes = Uint8Array<ArrayBuffer>;

const DECOMPRESSORS = {
  async *bzip2(bytes: Bytes): Chunks {
    const { bunzip } = await import('./bzip2');
    yield* bunzip(bytes);
  },
  async *xz(bytes: Bytes): Chunks {
    const library = await import('xz-decompress');
    // Node finds this CommonJS module's exports only under `default`.
    const { XzReadableStream } = library.default ?? library;
    yield* chunksOf(new XzReadableStream(streamOf(bytes)));
  },
  zlib: (bytes: Bytes): Chunks => chunksOf(streamOf(bytes).pipeThrough(new DecompressionStream('deflate'))),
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
    for await (const chunk of DECOMPRESSORS[method](bytes)) {
      size += chunk.length;
      checkExpansion(size, bytes.length, reading);
      yield chunk;
    }
  }
  return collect(metered(), reading, LIMITS.statisticalBytes);
}
