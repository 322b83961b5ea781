import { TaulineError, type Column, type Frame } from '@tauline/core';
import { DAY } from '@tauline/core/internal';
import type { Field } from '@uwdata/flechette';
import { decompress as decompressZstd } from 'fzstd';
import { parquetMetadata, parquetSchema } from 'hyparquet';
import type { ColumnChunk, Compressors, DecodedArray, FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { startsWith, viewOf, type Seekable } from '../bytes';
import { buildFrame, chooseColumns, noteUnreadable, type ChosenColumn } from '../cells/columns';
import { notFlat, RecordedColumn, type RecordedType } from '../cells/recorded';
import { checkCells, checkUnpacked } from '../limits';
import { refusal, shown, type Reading } from '../options';
import { checkedArrow } from './arrow-framing';
import { recordedType, statedOrder } from './arrow-types';

const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };
const ENCRYPTED = 'which is not read. Decrypt it with the program that wrote it.';
/** Dates come as milliseconds, so that no object is made for a cell. */
const PARSERS = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: (count: bigint): number => Number(count),
  timestampFromMicroseconds: (count: bigint): number => Number(count / 1000n),
  timestampFromNanoseconds: (count: bigint): number => Number(count / 1_000_000n),
  dateFromDays: (days: number): number => days * DAY,
};

async function readFooter(file: Seekable, reading: Reading): Promise<FileMetaData> {
  const tail = await file.read(Math.max(0, file.size - 8), file.size);
  if (startsWith(tail.subarray(4), 'PARE')) throw refusal(reading, 'bad-file', `it is encrypted Parquet, ${ENCRYPTED}`);
  if (!startsWith(tail.subarray(4), 'PAR1')) throw new Error('it is cut short');
  const start = file.size - 8 - viewOf(tail).getUint32(0, true);
  return parquetMetadata(await file.read(Math.max(0, start), file.size), { geoparquet: false });
}

/** The Arrow types that pandas, polars and R store beside Parquet's own, which lack durations and categories. */
async function arrowFields({ key_value_metadata: pairs }: FileMetaData): Promise<Map<string, Field>> {
  const encoded = pairs?.find(({ key }) => key === 'ARROW:schema')?.value;
  if (!encoded) return new Map();
  const { tableFromIPC } = await import('@uwdata/flechette');
  const bytes = Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
  return new Map(tableFromIPC(checkedArrow(bytes)).schema.fields.map((field) => [field.name, field]));
}

function typeOf({ type, converted_type: older, logical_type: logical }: SchemaElement, field?: Field): RecordedType {
  const { isCategory, perSecond } = field ? recordedType(field) : ({} as RecordedType);
  if (logical?.type === 'TIME') return { perSecond: PER_SECOND[logical.unit] };
  if (older === 'TIME_MILLIS') return { perSecond: PER_SECOND.MILLIS };
  if (older === 'TIME_MICROS') return { perSecond: PER_SECOND.MICROS };
  if (type === 'INT96' || /^(DATE|TIMESTAMP)/.test(older ?? logical?.type ?? '')) return { isDate: true, isCategory };
  if (logical?.type === 'FLOAT16') return { fractionBits: 10, isCategory };
  return { fractionBits: type === 'FLOAT' ? 23 : undefined, perSecond, isCategory };
}

/** The footer may understate, so each page's own size is counted too, before the page is decompressed. */
function meteredCompressors(reading: Reading): Compressors {
  let bytes = 0;
  const bounded: Compressors = { ...compressors, ZSTD: (page, size) => decompressZstd(page, new Uint8Array(size)) };
  const metered = Object.entries(bounded).map(([codec, decompress]) => [
    codec,
    (page: Uint8Array, size: number): Uint8Array => {
      bytes += size;
      checkUnpacked(bytes, reading);
      return decompress(page, size);
    },
  ]);
  return Object.fromEntries(metered);
}

/** Reads flat columns a page at a time, so that little is held beside the result. */
class ParquetFile {
  readonly schema: SchemaTree;
  readonly rowCount: number;
  readonly #chunks = new Map<string, ColumnChunk[]>();
  readonly #compressors: Compressors;

  constructor(
    readonly file: Seekable,
    metadata: FileMetaData,
    readonly fields: ReadonlyMap<string, Field>,
    readonly reading: Reading,
  ) {
    this.schema = parquetSchema(metadata);
    this.rowCount = Number(metadata.num_rows);
    this.#compressors = meteredCompressors(reading);
    for (const { element } of this.schema.children) this.#chunks.set(element.name, []);
    for (const chunk of metadata.row_groups.flatMap(({ columns }) => columns))
      this.#chunks.get(chunk.meta_data?.path_in_schema[0] ?? '')?.push(chunk);
  }

  #chunksOf({ position }: ChosenColumn): ColumnChunk[] {
    return this.#chunks.get(this.schema.children[position].element.name) ?? [];
  }

  /** What the footer says that these columns take when they are decompressed. */
  declaredBytes(columns: readonly ChosenColumn[]): number {
    const chunks = columns.flatMap((column) => this.#chunksOf(column));
    return chunks.reduce((sum, chunk) => sum + Number(chunk.meta_data?.total_uncompressed_size), 0);
  }

  async #readChunk(chunk: ColumnChunk, node: SchemaTree, target: RecordedColumn, ordered: boolean): Promise<void> {
    const about = chunk.meta_data!;
    const start = Number(about.dictionary_page_offset || about.data_page_offset);
    const bytes = await this.file.read(start, Math.min(start + Number(about.total_compressed_size), this.file.size));
    const reader = { view: viewOf(bytes), offset: 0 };
    const decoder = {
      pathInSchema: about.path_in_schema,
      type: about.type,
      codec: about.codec,
      element: node.element,
      schemaPath: [this.schema, node],
      parsers: PARSERS,
      compressors: this.#compressors,
    };
    const end = Math.min(target.length + Number(about.num_values), this.rowCount);
    let dictionary: DecodedArray | undefined;
    while (target.length < end) {
      const header = parquetHeader(reader);
      const count = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
      if (count > end - target.length || !(header.compressed_page_size >= 0))
        throw new Error('a page has a bad header');
      const cells = readPage(reader, header, decoder, dictionary, undefined, 0).data ?? [];
      if (header.type === 'DICTIONARY_PAGE') {
        dictionary = convert(cells, decoder);
        if (ordered) for (const level of dictionary) target.addLevel(level);
      } else for (let i = 0; i < cells.length; i++) target.add(cells[i]);
    }
  }

  async read(column: ChosenColumn): Promise<Column> {
    const { reading } = this;
    const node = this.schema.children[column.position];
    const chunks = this.#chunksOf(column);
    if (node.children.length > 0 || node.element.repetition_type === 'REPEATED') throw notFlat(column, reading);
    if (chunks.some((chunk) => chunk.crypto_metadata))
      throw refusal(reading, 'bad-file', `column ${shown(column.name)} is encrypted Parquet, ${ENCRYPTED}`);
    const field = this.fields.get(node.element.name);
    const target = new RecordedColumn(column, typeOf(node.element, field), this.rowCount, reading);
    const stated = field && statedOrder(field);
    for (const level of stated ?? []) target.addLevel(level);
    // Only categories of text keep their order in Parquet's dictionaries.
    const ordered = !stated && target.type.isCategory === true && node.element.type === 'BYTE_ARRAY';
    try {
      for (const chunk of chunks) await this.#readChunk(chunk, node, target, ordered);
      return target.finish();
    } catch (error) {
      if (error instanceof TaulineError) throw error;
      const reason = error instanceof Error ? error.message : String(error);
      throw refusal(reading, 'bad-file', `column ${shown(column.name)} is damaged or not supported (${reason}).`);
    }
  }
}

async function readColumns(parquet: ParquetFile, chosen: readonly ChosenColumn[], reading: Reading): Promise<Frame> {
  checkCells(parquet.rowCount * Math.max(1, chosen.length), reading);
  checkUnpacked(parquet.declaredBytes(chosen), reading);
  const columns = new Map<ChosenColumn, Column>();
  for (const column of chosen) {
    try {
      columns.set(column, await parquet.read(column));
    } catch (error) {
      noteUnreadable(column.name, error, reading);
    }
  }
  return buildFrame(chosen, reading, (column) => columns.get(column), parquet.rowCount);
}

export async function readParquet(file: Seekable, reading: Reading): Promise<Frame> {
  const metadata = await readFooter(file, reading);
  const fields = await arrowFields(metadata);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const chosen = chooseColumns(names, reading);
  const read = (part: FileMetaData): Promise<Frame> =>
    readColumns(new ParquetFile(file, part, fields, reading), chosen, reading);
  const { batches } = reading;
  if (!batches || Number(metadata.num_rows) * chosen.length <= batches.cells) return read(metadata);
  const groups = metadata.row_groups.map((group) => ({ ...metadata, row_groups: [group], num_rows: group.num_rows }));
  for (const group of groups.slice(0, -1)) await batches.take(await read(group));
  return read(groups.at(-1) ?? metadata);
}
