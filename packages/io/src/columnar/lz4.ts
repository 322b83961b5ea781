import { viewOf } from '../bytes';

const MAGIC = 0x184d2204;
const FLAGS = { blockChecksum: 0x10, contentSize: 0x08, dictionary: 0x01 };
const STORED_BLOCK = 2 ** 31;
const MIN_MATCH = 4;
/** A length of 15 goes on in the following bytes. */
const LONG_LENGTH = 15;

/** Decodes a block to `output` from `start`, and returns where it ends. Matches may reach into earlier blocks. */
function decodeBlock(block: Uint8Array, output: Uint8Array, start: number): number {
  let at = 0;
  let end = start;
  const length = (short: number): number => {
    let total = short;
    for (let more = short === LONG_LENGTH; more; more = block[at++] === 255) total += block[at];
    return total;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = length(token >> 4);
    if (!(at + literals <= block.length && end + literals <= output.length)) throw new Error('an LZ4 block overruns');
    for (let k = 0; k < literals; k++) output[end++] = block[at++];
    if (at === block.length) break;
    const distance = block[at] + 256 * block[at + 1];
    at += 2;
    const stop = end + length(token & 15) + MIN_MATCH;
    if (!(distance > 0 && distance <= end && stop <= output.length)) throw new Error('an LZ4 match is out of range');
    for (; end < stop; end++) output[end] = output[end - distance];
  }
  return end;
}

/** Decodes an LZ4 frame, which must fill `output` exactly. Checksums are passed over. */
export function decodeLz4Frame(frame: Uint8Array, output: Uint8Array): void {
  const view = viewOf(frame);
  const flags = view.getUint8(4);
  if (view.getUint32(0, true) !== MAGIC || flags & FLAGS.dictionary) throw new Error('an LZ4 frame has a bad header');
  let at = flags & FLAGS.contentSize ? 15 : 7;
  let end = 0;
  for (let word = view.getUint32(at, true); word !== 0; word = view.getUint32(at, true)) {
    const size = word % STORED_BLOCK;
    const block = frame.subarray(at + 4, at + 4 + size);
    if (word >= STORED_BLOCK) {
      output.set(block, end);
      end += size;
    } else end = decodeBlock(block, output, end);
    at += size + (flags & FLAGS.blockChecksum ? 8 : 4);
  }
  if (end !== output.length) throw new Error('an LZ4 frame is shorter than it declares');
}
