import { expectThat, type Cursor } from '../cursor';

const SPACE = 0x20;
const AT_SIGN = 0x40;
/** The bytes that run-length commands 5 to 7, and 13 to 15, repeat. */
const COMMON_BYTES = [AT_SIGN, SPACE, 0];
const WRONG_LENGTH = 'a compressed row has the wrong length';

/** A row as it is rebuilt, from its start. */
export class RowWriter {
  #length = 0;

  constructor(readonly bytes: Uint8Array) {}

  copy(input: Cursor, count: number): void {
    const from = input.skip(count);
    const start = this.#extend(count);
    for (let k = 0; k < count; k++) this.bytes[start + k] = input.bytes[from + k];
  }

  repeat(count: number, byte: number): void {
    const start = this.#extend(count);
    this.bytes.fill(byte, start, start + count);
  }

  /** Repeats what was written `distance` bytes earlier. */
  copyBack(distance: number, count: number): void {
    const start = this.#extend(count);
    expectThat(distance <= start, 'a compressed row refers to bytes before its start');
    for (let k = start; k < start + count; k++) this.bytes[k] = this.bytes[k - distance];
  }

  /** Checks that the row is whole, and makes ready for the next. */
  finish(): void {
    expectThat(this.#length === this.bytes.length, WRONG_LENGTH);
    this.#length = 0;
  }

  #extend(count: number): number {
    const start = this.#length;
    this.#length += count;
    expectThat(this.#length <= this.bytes.length, WRONG_LENGTH);
    return start;
  }
}

/** COMPRESS=CHAR. Each command is four bits; the other four of its byte, and for long runs the next byte, are a count. */
export function expandRunLengths(input: Cursor, row: RowWriter): void {
  while (input.remaining > 0) {
    const control = input.uint8();
    const command = control >> 4;
    const count = control & 0x0f;
    expectThat(command !== 3, 'a compressed row has an unknown command');
    if (command <= 1) row.copy(input, 64 + 4096 * command + 256 * count + input.uint8());
    else if (command === 2) row.copy(input, 96 + count);
    else if (command === 4) row.repeat(18 + 256 * count + input.uint8(), input.uint8());
    else if (command <= 7) row.repeat(17 + 256 * count + input.uint8(), COMMON_BYTES[command - 5]);
    else if (command <= 11) row.copy(input, 1 + 16 * (command - 8) + count);
    else if (command === 12) row.repeat(3 + count, input.uint8());
    else row.repeat(2 + count, COMMON_BYTES[command - 13]);
  }
  row.finish();
}

function expandRossCommand(input: Cursor, row: RowWriter): void {
  const control = input.uint8();
  const command = control >> 4;
  const low = control & 0x0f;
  if (command === 0) return row.repeat(3 + low, input.uint8());
  const number = low + 16 * input.uint8();
  if (command === 1) row.repeat(19 + number, input.uint8());
  else if (command === 2) row.copyBack(3 + number, 16 + input.uint8());
  else row.copyBack(3 + number, command);
}

/** COMPRESS=BINARY, the method of Ross (1992). Sixteen flags tell which of the next items are commands, not bytes. */
export function expandRoss(input: Cursor, row: RowWriter): void {
  while (input.remaining > 0) {
    const flags = 256 * input.uint8() + input.uint8();
    for (let flag = 0x8000; flag > 0 && input.remaining > 0; flag >>= 1) {
      if (flags & flag) expandRossCommand(input, row);
      else row.copy(input, 1);
    }
  }
  row.finish();
}
