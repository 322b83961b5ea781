import { sortLevels, type Column, type Frame } from '@tauline/core';
import { isOrderOfAppearance, statesOrder } from '@tauline/core/internal';
import type { Batch, Column as ArrowColumn, Field, Table } from '@uwdata/flechette';
import { buildFrame, chooseColumns, type ChosenColumn } from '../cells/columns';
import { notFlat, RecordedColumn } from '../cells/recorded';
import { checkCells, checkUnpacked } from '../limits';
import { refusal, type Reading } from '../options';
import { checkedArrow } from './arrow-framing';
import { isNested, recordedType, statedOrder } from './arrow-types';
import { decodeLz4Frame } from './lz4';

const BOOLEAN_TYPE = 6;

type Decoder = (packed: Uint8Array, output: Uint8Array) => unknown;

/** What this reader needs of the decoder's batches. Those of a dictionary type have `dictionary` and `key`. */
interface Cells extends Batch<unknown> {
  readonly data?: readonly Uint8Array[];
  readonly dictionary?: ArrowColumn<unknown>;
  key(row: number): number;
}

/** Hands out empty buffers, and decompresses into them only when their column is read. */
class LazyBuffers {
  readonly #pending = new Map<ArrayBufferLike, () => unknown>();
  #unpacked = 0;

  constructor(readonly reading: Reading) {}

  reserve(decode: Decoder, packed: Uint8Array, size: number): Uint8Array {
    checkUnpacked(size, this.reading);
    // Memory that is never written to is never taken from the system.
    const output = new Uint8Array(size);
    this.#pending.set(output.buffer, () => decode(packed, output));
    return output;
  }

  fill({ length, type, validity, values, offsets, data = [], children = [] }: Cells): void {
    const capacity = ((offsets ?? values)?.length ?? Infinity) * (type.typeId === BOOLEAN_TYPE ? 8 : 1);
    if (length > capacity) throw new Error('a column has more cells than its buffer holds');
    for (const array of [validity, values, offsets, ...data]) {
      const decode = array && this.#pending.get(array.buffer);
      if (!decode) continue;
      this.#unpacked += array.buffer.byteLength;
      checkUnpacked(this.#unpacked, this.reading);
      decode();
      this.#pending.delete(array.buffer);
    }
    for (const child of children ?? []) this.fill(child as Cells);
  }
}

async function decodeTable(bytes: Uint8Array, buffers: LazyBuffers): Promise<Table> {
  const [arrow, zstd] = await Promise.all([import('@uwdata/flechette'), import('fzstd')]);
  const decoders = new Map([
    [arrow.CompressionType.LZ4_FRAME, decodeLz4Frame as Decoder],
    [arrow.CompressionType.ZSTD, zstd.decompress],
  ]);
  // The library's codecs are global, so the program's own are put back before any other code can run.
  const earlier = [...decoders.keys()].map((type) => ({ type, codec: arrow.getCompressionCodec(type) }));
  for (const [type, decoder] of decoders) {
    const decode = (packed: Uint8Array, size: number): Uint8Array => buffers.reserve(decoder, packed, size);
    arrow.setCompressionCodec(type, { decode, encode: (plain) => plain });
  }
  try {
    return arrow.tableFromIPC(checkedArrow(bytes), { useBigInt: true });
  } finally {
    for (const { type, codec } of earlier) arrow.setCompressionCodec(type, codec!);
  }
}

function readColumn(field: Field, batches: readonly Cells[], target: RecordedColumn, buffers: LazyBuffers): Column {
  const stated = statedOrder(field);
  for (const level of stated ?? []) target.addLevel(level);
  let dictionary: Cells['dictionary'];
  let levels: unknown[] = [];
  for (const batch of batches) {
    buffers.fill(batch);
    if (batch.dictionary !== dictionary) {
      dictionary = batch.dictionary;
      for (const part of dictionary?.data ?? []) buffers.fill(part as Cells);
      levels = [...(dictionary ?? [])];
      if (!stated) for (const level of levels) target.addLevel(level);
    }
    for (let i = 0; i < batch.length; i++) {
      if (!dictionary) target.add(batch.at(i));
      else target.add(batch.nullCount > 0 && !batch.isValid(i) ? null : levels[batch.key(i)]);
    }
  }
  return target.finish();
}

export async function readArrow(bytes: Uint8Array, reading: Reading): Promise<Frame> {
  const buffers = new LazyBuffers(reading);
  const table = await decodeTable(bytes, buffers);
  if (table.schema.endianness)
    throw refusal(reading, 'bad-file', 'it is big-endian Arrow, which is not read. Save it as Parquet or CSV.');
  const chosen = chooseColumns(table.names.map(String), reading);
  checkCells(table.numRows * Math.max(1, chosen.length), reading);
  const read = (column: ChosenColumn): Column => {
    const field = table.schema.fields[column.position];
    if (isNested(field)) throw notFlat(column, reading);
    const target = new RecordedColumn(column, recordedType(field), table.numRows, reading);
    const found = readColumn(field, table.getChildAt(column.position).data as Cells[], target, buffers);
    const isStated = statedOrder(field) || statesOrder(field.type as object, table.schema.metadata);
    return found.kind === 'factor' &&
      found.levels.some((level) => Number.isNaN(Number(level))) &&
      !isStated &&
      isOrderOfAppearance(found)
      ? sortLevels(found)
      : found;
  };
  return buildFrame(chosen, reading, read, table.numRows);
}
