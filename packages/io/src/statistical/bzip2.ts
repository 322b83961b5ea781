// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- The library has no types of its own.
/// <reference path="./unbzip2-stream.d.ts" />
import bitIterator from '@openpgp/unbzip2-stream/lib/bit_iterator.js';
import bzip2 from '@openpgp/unbzip2-stream/lib/bzip2.js';
import { expectThat } from './cursor';

const BLOCK_UNIT = 100_000;

/**
 * Gives the decompressed blocks. It calls the library's decoder directly, since the library's own stream gathers each
 * block in a plain array, which can take over a gigabyte.
 */
export function* bunzip(bytes: Uint8Array): Generator<Uint8Array> {
  const unread = [bytes];
  const bits = bitIterator(() => {
    const next = unread.pop();
    expectThat(next, 'it ends too soon');
    return next;
  });
  let block = new Uint8Array(BLOCK_UNIT);
  let length = 0;

  function write(byte: number): void {
    if (length === block.length) {
      const full = block;
      block = new Uint8Array(2 * length);
      block.set(full);
    }
    block[length++] = byte;
  }

  const work = new Int32Array(9 * BLOCK_UNIT);
  // Parallel compressors write several streams, one after another.
  while (bits.bytesRead < bytes.length) {
    const blockSize = BLOCK_UNIT * bzip2.header(bits);
    let checksum = bzip2.decompress(bits, write, work, blockSize, 0);
    while (checksum !== null) {
      yield block.slice(0, length);
      length = 0;
      checksum = bzip2.decompress(bits, write, work, blockSize, checksum);
    }
  }
}
