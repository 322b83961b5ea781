import { concat } from '../../bytes';
import type { Reading } from '../../options';
import { Cursor, expectThat } from '../cursor';
import { decompress } from '../decompress';
import { checkExpansion } from '../limits';
import { SLOT_BYTES, type Dictionary } from './dictionary';
import { SYSTEM_MISSING } from './variables';

/** Any other code is a whole number plus the bias. */
const CODE = { padding: 0, end: 252, literal: 253, spaces: 254, missing: 255 };
const SPACE = 0x20;

/** Expands bytecode into rows. It comes as groups of eight codes, each followed by the slots that it could not code. */
export class BytecodeReader {
  readonly #row: Cursor;
  readonly #codes = new Uint8Array(SLOT_BYTES);
  #nextCode = SLOT_BYTES;
  /** The bytes of the row that are filled. */
  #filled = 0;
  #hasEnded = false;

  constructor(
    readonly dictionary: Dictionary,
    readonly onRow: (row: Cursor) => void,
  ) {
    this.#row = new Cursor(new Uint8Array(dictionary.slotCount * SLOT_BYTES), dictionary.littleEndian);
  }

  /** Takes the next part of the bytecode, which may end anywhere between two slots. */
  push(part: Uint8Array): void {
    const { bytes, view, littleEndian } = this.#row;
    let position = 0;
    while (!this.#hasEnded) {
      const needsCodes = this.#nextCode === SLOT_BYTES;
      const code = needsCodes ? undefined : this.#codes[this.#nextCode];
      if ((needsCodes || code === CODE.literal) && position + SLOT_BYTES > part.length) return;
      if (code === undefined) {
        for (let k = 0; k < SLOT_BYTES; k++) this.#codes[k] = part[position++];
        this.#nextCode = 0;
        continue;
      }
      this.#nextCode++;
      this.#hasEnded = code === CODE.end;
      if (code === CODE.padding || code === CODE.end) continue;
      const start = this.#filled;
      if (code === CODE.literal) for (let k = 0; k < SLOT_BYTES; k++) bytes[start + k] = part[position++];
      else if (code === CODE.spaces) bytes.fill(SPACE, start, start + SLOT_BYTES);
      else view.setFloat64(start, code === CODE.missing ? SYSTEM_MISSING : code - this.dictionary.bias, littleEndian);
      this.#filled = (start + SLOT_BYTES) % bytes.length;
      if (this.#filled === 0) this.onRow(this.#row);
    }
  }

  finish(): void {
    expectThat(this.#filled === 0, 'it ends inside a row');
  }
}

/** The bytecode of a file, in parts that can be gone through more than once. */
export interface Bytecode {
  readonly length: number;
  parts(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** No deflated data expand more than this many times. */
const DEFLATE_RATIO = 1032;

/** A .zsav file holds its bytecode in zlib blocks, which a table at its end lists. One is inflated at a time. */
export function zlibBytecode(file: Cursor, reading: Reading): Bytecode {
  file.skip(8);
  const tablePosition = file.uint(8);
  file.skip(8);
  const packed = file.section(tablePosition - file.position);
  file.skip(20);
  const blocks = file.list(file.int32(), () => {
    file.skip(16); // Its positions, which follow from the sizes.
    const length = file.uint(4);
    const bytes = packed.take(file.uint(4)) as Uint8Array<ArrayBuffer>;
    expectThat(length <= DEFLATE_RATIO * bytes.length, 'a block has the wrong size');
    return { length, bytes };
  });
  const length = blocks.reduce((sum, block) => sum + block.length, 0);
  checkExpansion(length, file.bytes.length, reading);
  return {
    length,
    async *parts() {
      let rest = new Uint8Array(0);
      for (const block of blocks) {
        const inflated = await decompress('zlib', block.bytes, reading);
        expectThat(inflated.length === block.length, 'a block has the wrong size');
        const part = rest.length === 0 ? inflated : concat([rest, inflated]);
        rest = part.slice(part.length - (part.length % SLOT_BYTES));
        yield part;
      }
    },
  };
}
