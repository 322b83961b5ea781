import { Frame, type Column, type ColumnInput } from '@tauline/core';
import { buildFrame, chooseColumns, type ChosenColumn } from './cells/columns';
import { LIMITS, overLimit } from './limits';
import type { Reading } from './options';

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
  const table = tableFromIPC(bytes, { useDate: true, useBigInt: true });
  const chosen = chooseColumns(table.names.map(String), reading);
  checkSize(table.numRows, chosen.length, reading);
  return buildFrame(chosen, reading, (column) =>
    typedColumn(column, table.getChildAt(column.position).toArray(), reading),
  );
}

export async function readParquet({ buffer: file }: Uint8Array<ArrayBuffer>, reading: Reading): Promise<Frame> {
  const [{ parquetMetadata, parquetRead, parquetSchema }, { compressors }] = await Promise.all([
    import('hyparquet'),
    import('hyparquet-compressors'),
  ]);
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  // pandas stores its row names in such a column.
  const chosen = chooseColumns(names, reading).filter(({ name }) => !/^__index_level_\d+__$/.test(name));
  const rowCount = Number(metadata.num_rows);
  checkSize(rowCount, chosen.length, reading);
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
