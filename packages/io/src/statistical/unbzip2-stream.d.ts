declare module '@openpgp/unbzip2-stream/lib/bit_iterator.js' {
  /** Gives the next bits as a number. With null, it moves on to the next whole byte. */
  export interface Bits {
    (count: number | null): number;
    readonly bytesRead: number;
  }
  export default function bitIterator(nextBytes: () => Uint8Array): Bits;
}

declare module '@openpgp/unbzip2-stream/lib/bzip2.js' {
  import type { Bits } from '@openpgp/unbzip2-stream/lib/bit_iterator.js';

  const bzip2: {
    /** Reads the start of a stream, and returns the size of its blocks in hundreds of thousands of bytes. */
    header(bits: Bits): number;
    /** Decodes a block, and returns the checksum so far, or null at the end of the stream. */
    decompress(bits: Bits, write: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
