/** Throws unless the file is as its format says. `runReader` turns the error into a refusal. */
export function expectThat(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new Error(problem);
}

/** Bytes as characters, one each, for the marks and keywords of a format. */
export function ascii(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** A position in binary data. Each read moves it on, and none can pass the end. */
export class Cursor {
  position = 0;
  readonly view: DataView;

  constructor(
    readonly bytes: Uint8Array,
    public littleEndian: boolean,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  seek(position: number): this {
    expectThat(position >= 0 && position <= this.bytes.length, 'it ends too soon');
    this.position = position;
    return this;
  }

  /** Passes over some bytes, and returns where they start. */
  skip(length: number): number {
    expectThat(length >= 0, 'a length is negative');
    const start = this.position;
    this.seek(start + length);
    return start;
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  /** A cursor over the next bytes alone. */
  section(length: number): Cursor {
    return new Cursor(this.take(length), this.littleEndian);
  }

  /** Reads `count` items of at least one byte each. */
  list<Item>(count: number, read: () => Item): Item[] {
    expectThat(count >= 0 && count <= this.remaining, 'a count exceeds the size of the file');
    const items: Item[] = [];
    while (items.length < count) items.push(read());
    return items;
  }

  uint8(): number {
    return this.bytes[this.skip(1)];
  }

  uint16(): number {
    return this.view.getUint16(this.skip(2), this.littleEndian);
  }

  int32(): number {
    return this.view.getInt32(this.skip(4), this.littleEndian);
  }

  float64(): number {
    return this.view.getFloat64(this.skip(8), this.littleEndian);
  }

  /** An unsigned whole number of any width; it is exact below 2⁵³. */
  uint(width: number): number {
    const start = this.skip(width);
    let value = 0;
    for (let k = 0; k < width; k++) value = 256 * value + this.bytes[start + (this.littleEndian ? width - 1 - k : k)];
    return value;
  }

  isAt(mark: string): boolean {
    return ascii(this.bytes.subarray(this.position, this.position + mark.length)) === mark;
  }

  /** Passes over a mark if it comes next. */
  accept(mark: string): boolean {
    const found = this.isAt(mark);
    if (found) this.position += mark.length;
    return found;
  }

  expect(mark: string): void {
    expectThat(mark.length <= this.remaining, 'it ends too soon');
    expectThat(this.accept(mark), `${mark} is not at byte ${this.position}`);
  }
}
