import { concat, startsWith, viewOf } from '../bytes';
import { LIMITS } from '../limits';

/** The slots of the FlatBuffers tables in Arrow's metadata that hold lists or lead to them. */
const SLOTS = {
  footer: { schema: 1, dictionaries: 2, records: 3, metadata: 4 },
  message: { kind: 1, header: 2, bodyLength: 3, metadata: 4 },
  schema: { fields: 1, metadata: 2 },
  field: { kind: 2, type: 3, children: 5, metadata: 6 },
  dictionary: { data: 1 },
  records: { nodes: 1, buffers: 2, variadicCounts: 4 },
};
const MESSAGES = { schema: 1, dictionary: 2, records: 3 };
const UNION_TYPE = 14;
const BLOCK_BYTES = 24;
const MAGIC_BYTES = 8;

/** Walks Arrow's metadata, and throws at a list that is longer than the file. The decoder would try to build it. */
class Metadata {
  readonly view: DataView;
  #fieldCount = 0;
  #levelCount = 0;

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes);
  }

  /** Where a table's field lies, or 0 if it is absent. */
  slot(table: number, slot: number): number {
    if (table === 0) return 0;
    const layout = table - this.view.getInt32(table, true);
    const entry = 4 + 2 * slot;
    const offset = entry < this.view.getInt16(layout, true) ? this.view.getInt16(layout + entry, true) : 0;
    return offset && table + offset;
  }

  follow(at: number): number {
    return at && at + this.view.getInt32(at, true);
  }

  /** Where each item of a list lies. */
  list(table: number, slot: number, stride: number): number[] {
    const start = this.follow(this.slot(table, slot));
    const length = start && this.view.getUint32(start, true);
    if (start + length * stride > this.view.byteLength) throw new Error('a list in its metadata overruns the file');
    return Array.from({ length }, (_, k) => start + 4 + k * stride);
  }

  int64(at: number): number {
    return at && Number(this.view.getBigInt64(at, true));
  }

  #checkFields(table: number, slot: number, depth: number): void {
    for (const at of this.list(table, slot, 4)) {
      if (depth > LIMITS.depth || ++this.#fieldCount > 2 * LIMITS.columns) throw new Error('its schema is too large');
      const field = this.follow(at);
      this.list(field, SLOTS.field.metadata, 4);
      if (this.view.getUint8(this.slot(field, SLOTS.field.kind)) === UNION_TYPE)
        this.list(this.follow(this.slot(field, SLOTS.field.type)), 1, 4);
      this.#checkFields(field, SLOTS.field.children, depth + 1);
    }
  }

  checkSchema(schema: number): void {
    this.list(schema, SLOTS.schema.metadata, 4);
    this.#checkFields(schema, SLOTS.schema.fields, 0);
  }

  #checkRecords(records: number): void {
    this.list(records, SLOTS.records.nodes, 16);
    const buffers = this.list(records, SLOTS.records.buffers, 16);
    const counts = this.list(records, SLOTS.records.variadicCounts, 8);
    if (counts.some((at) => this.int64(at) > buffers.length)) throw new Error('it lacks some of its buffers');
  }

  /** The decoder makes a list of every dictionary at once, whether or not its column is read. */
  #checkDictionary(records: number): void {
    this.#checkRecords(records);
    for (const node of this.list(records, SLOTS.records.nodes, 16)) this.#levelCount += Math.abs(this.int64(node));
    if (this.#levelCount > LIMITS.texts) throw new Error(`its dictionaries have over ${LIMITS.texts} entries`);
  }

  /** Checks the message that starts here, and returns its end, or undefined for the mark that ends a stream. */
  checkMessage(start: number): number | undefined {
    const prefix = this.view.getInt32(start, true) === -1 ? 8 : 4;
    const length = this.view.getUint32(start + prefix - 4, true);
    if (length === 0) return undefined;
    const message = this.follow(start + prefix);
    const kind = this.view.getUint8(this.slot(message, SLOTS.message.kind));
    const header = this.follow(this.slot(message, SLOTS.message.header));
    this.list(message, SLOTS.message.metadata, 4);
    if (kind === MESSAGES.schema) this.checkSchema(header);
    else if (kind === MESSAGES.dictionary) this.#checkDictionary(this.follow(this.slot(header, SLOTS.dictionary.data)));
    else this.#checkRecords(header);
    return start + prefix + length + Math.max(0, this.int64(this.slot(message, SLOTS.message.bodyLength)));
  }
}

function checkedFile(bytes: Uint8Array): Uint8Array {
  const metadata = new Metadata(bytes);
  const lengthAt = bytes.length - 10;
  if (!startsWith(bytes.subarray(lengthAt + 4), 'ARROW1')) throw new Error('it is cut short');
  const footer = metadata.follow(lengthAt - metadata.view.getUint32(lengthAt, true));
  metadata.checkSchema(metadata.follow(metadata.slot(footer, SLOTS.footer.schema)));
  metadata.list(footer, SLOTS.footer.metadata, 4);
  const blocksOf = (slot: number): { entry: number; start: number; end: number }[] =>
    metadata.list(footer, slot, BLOCK_BYTES).map((entry) => {
      const start = metadata.int64(entry);
      return { entry, start, end: metadata.checkMessage(start) ?? start };
    });
  const dictionaries = blocksOf(SLOTS.footer.dictionaries);
  const records = blocksOf(SLOTS.footer.records);
  if (records.length === 0 || dictionaries.every(({ start }) => start < records[0].start)) return bytes;

  // polars writes its dictionaries last, but the decoder needs them first. So they are copied to the front.
  const copies = dictionaries.map(({ start, end }) => bytes.subarray(start, end));
  const shift = copies.reduce((sum, copy) => sum + copy.length, MAGIC_BYTES);
  if (shift > bytes.length) throw new Error('its dictionaries overlap');
  const moved = concat([bytes.subarray(0, MAGIC_BYTES), ...copies, bytes]);
  const point = (entry: number, to: number): void => viewOf(moved).setBigInt64(shift + entry, BigInt(to), true);
  let front = MAGIC_BYTES;
  dictionaries.forEach(({ entry }, k) => {
    point(entry, front);
    front += copies[k].length;
  });
  for (const { entry, start } of records) point(entry, shift + start);
  return moved;
}

/** An Arrow file or stream whose metadata are safe to decode, with the dictionaries before the rows. */
export function checkedArrow(bytes: Uint8Array): Uint8Array {
  if (startsWith(bytes, 'ARROW1')) return checkedFile(bytes);
  const metadata = new Metadata(bytes);
  let at: number | undefined = 0;
  while (at !== undefined && at < bytes.length) at = metadata.checkMessage(at);
  return bytes;
}
