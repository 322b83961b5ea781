import { Frame, type Column, type ColumnInput } from '@tauline/core';
import type { Compressors, FileMetaData } from 'hyparquet';
import { buildFrame, chooseColumns, type ChosenColumn } from './cells/columns';
import { LIMITS, mebibytes, overLimit } from './limits';
import { refusal, type Reading } from './options';

/** A column of a format that records its types, so that nothing is inferred. */
function typedColumn({ name, asText }: ChosenColumn, cells: ArrayLike<unknown>, reading: Reading): Column {
  const isLong = (cell: unknown): boolean => typeof cell === 'bigint' && !Number.isSafeInteger(Number(cell));
  const hasLong = !(cells instanceof Float64Array) && Array.prototype.some.call(cells, isLong);
  if (hasLong) {
    reading.warn(
      'long-integers',
      `Column "${name}" holds whole numbers too long to be exact, and was read as categories.`,
    );
  }
  const missing = new Set(reading.na);
  const clean = (cell: unknown): unknown => {
    if (cell === null || cell === undefined || missing.has(String(cell))) return null;
    return hasLong ? String(cell) : cell;
  };
  const input = hasLong || missing.size > 0 ? Array.from(cells, clean) : cells;
  const frame = Frame.from(new Map([[name, input as ColumnInput]]));
  return asText ? frame.factor(name) : frame.column(name);
}

function checkSize(rows: number, columns: number, reading: Reading): void {
  if (rows * columns > LIMITS.cells) throw overLimit(reading, 'the table', `${LIMITS.cells} cells`);
}

export async function readArrow(bytes: Uint8Array, reading: Reading): Promise<Frame> {
  const { tableFromIPC } = await import('@uwdata/flechette');
  let table;
  try {
    // No codec is registered, so the buffers are views of the file and cannot outgrow it.
    table = tableFromIPC(bytes, { useDate: true, useBigInt: true });
  } catch (error) {
    if (!String(error).includes('compression codec')) throw error;
    throw refusal(reading, 'bad-file', 'it is compressed Arrow (Feather). Write it uncompressed, or as Parquet.');
  }
  const chosen = chooseColumns(table.names.map(String), reading);
  checkSize(table.numRows, chosen.length, reading);
  return buildFrame(chosen, reading, (column) =>
    typedColumn(column, table.getChildAt(column.position).toArray(), reading),
  );
}

function checkUnpacked(bytes: number, reading: Reading): void {
  if (bytes > LIMITS.parquetBytes)
    throw overLimit(reading, 'the decompressed data', mebibytes(LIMITS.parquetBytes), 'Read fewer columns or rows.');
}

/** Checks what the footer declares for the kept columns. A list counts for each of its values. */
function checkFooter({ row_groups: groups }: FileMetaData, kept: ReadonlySet<string>, reading: Reading): void {
  let [bytes, cells] = [0, 0];
  for (const { meta_data: chunk } of groups.flatMap(({ columns }) => columns)) {
    if (!chunk || !kept.has(chunk.path_in_schema[0])) continue;
    checkUnpacked((bytes += Number(chunk.total_uncompressed_size)), reading);
    checkSize((cells += Number(chunk.num_values)), 1, reading);
  }
}

/** The footer may understate, so each page's own size is counted too, before the page is decompressed. */
function metered(compressors: Compressors, reading: Reading): Compressors {
  let bytes = 0;
  return Object.fromEntries(
    Object.entries(compressors).map(([codec, decompress]) => [
      codec,
      (page: Uint8Array, size: number): Uint8Array => {
        checkUnpacked((bytes += size), reading);
        return decompress(page, size);
      },
    ]),
  );
}

export async function readParquet({ buffer: file }: Uint8Array<ArrayBuffer>, reading: Reading): Promise<Frame> {
  const [{ parquetMetadata, parquetRead, parquetSchema }, { compressors: codecs }] = await Promise.all([
    import('hyparquet'),
    import('hyparquet-compressors'),
  ]);
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  // pandas stores its row names in such a column.
  const chosen = chooseColumns(names, reading).filter(({ name }) => !/^__index_level_\d+__$/.test(name));
  const rowCount = Number(metadata.num_rows);
  checkSize(rowCount, chosen.length, reading);
  checkFooter(metadata, new Set(chosen.map(({ position }) => names[position])), reading);
  const compressors = metered(codecs, reading);
  const columns = new Map<ChosenColumn, Column>();
  for (const column of chosen) {
    const cells = new Array<unknown>(rowCount).fill(null);
    await parquetRead({
      file,
      metadata,
      compressors,
      columns: [names[column.position]],
      onChunk({ columnData, rowStart }) {
        for (let i = 0; i < columnData.length; i++) cells[rowStart + i] = columnData[i];
      },
    });
    const frame = buildFrame([column], reading, () => typedColumn(column, cells, reading));
    if (frame.has(column.name)) columns.set(column, frame.column(column.name));
  }
  return Frame.from(new Map([...columns].map(([{ name }, column]) => [name, column])));
}
