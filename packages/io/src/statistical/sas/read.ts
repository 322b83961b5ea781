import type { Frame } from '@tauline/core';
import type { Reading } from '../../options';
import { Cursor, expectThat } from '../cursor';
import { checkExpansion } from '../limits';
import { RowCollector, type Variable } from '../rows';
import { textDecoder, type Decode } from '../text';
import { expandRoss, expandRunLengths, RowWriter } from './compression';
import { timeScaleOf } from './dates';
import { ENCODINGS } from './encodings';
import { isRow, readMetadata, type ColumnRecord, type Metadata } from './metadata';
import { pagesOf, readHeader, type Header } from './pages';

/** A number is a double that may have lost its least significant bytes. Every missing value is a NaN. */
function numberReader(width: number): (cursor: Cursor) => number {
  expectThat(width >= 2 && width <= 8, `a number has ${width} bytes`);
  if (width === 8) return (cursor) => cursor.float64();
  const double = new DataView(new ArrayBuffer(8));
  return ({ bytes, position, littleEndian }) => {
    for (let k = 0; k < width; k++) double.setUint8(k, bytes[position + (littleEndian ? width - 1 - k : k)]);
    return double.getFloat64(0);
  };
}

function variableOf({ name, format, isNumber, offset, width }: ColumnRecord, decode: Decode): Variable {
  const field = { name: decode(name), offset };
  if (isNumber) return { ...field, type: 'number', read: numberReader(width), time: timeScaleOf(decode(format)) };
  return { ...field, type: 'text', read: (cursor) => decode(cursor.take(width)) };
}

/** Calls `onRow` with the place of each row, up to the number that the file declares, and returns how many there were. */
function forEachRow(
  header: Header,
  { rowBytes, rowCount, rowsOnMixedPage }: Metadata,
  reading: Reading,
  onRow: (cursor: Cursor, start: number, isCompressed: boolean) => void,
): number {
  let count = 0;
  for (const page of pagesOf(header, reading)) {
    for (const subheader of page.subheaders) {
      if (count === rowCount || !isRow(subheader, header.word, rowBytes)) continue;
      onRow(subheader.contents, 0, subheader.isCompressed);
      count++;
    }
    if (page.type === 'subheaders') continue;
    const rowsOnPage = Math.min(rowCount - count, page.type === 'data' ? page.blockCount : rowsOnMixedPage);
    expectThat(rowsOnPage * rowBytes <= page.rows.bytes.length, 'a page is too short for its rows');
    for (let row = 0; row < rowsOnPage; row++) onRow(page.rows, row * rowBytes, false);
    count += rowsOnPage;
  }
  return count;
}

export function readSas(bytes: Uint8Array, reading: Reading): Frame {
  const header = readHeader(bytes);
  const metadata = readMetadata(header, reading);
  const { rowBytes, rowCount } = metadata;
  const decode = textDecoder(ENCODINGS[header.encodingCode], reading);
  const variables = metadata.columns.map((column) => variableOf(column, decode));
  // Nothing is allocated for the rows until they are known to be there.
  const rowsFound = forEachRow(header, metadata, reading, () => {});
  expectThat(rowsFound === rowCount, `it ends after ${rowsFound} of its ${rowCount} rows`);
  checkExpansion(Math.max(rowCount, 1) * rowBytes, bytes.length, reading);

  const rows = new RowCollector(variables, rowCount, reading);
  const expand = metadata.usesRossCompression ? expandRoss : expandRunLengths;
  const expanded = new Cursor(new Uint8Array(rowBytes), header.file.littleEndian);
  const writer = new RowWriter(expanded.bytes);
  forEachRow(header, metadata, reading, (cursor, start, isCompressed) => {
    if (isCompressed) expand(cursor, writer);
    rows.add(isCompressed ? expanded : cursor, start);
  });
  return rows.finish();
}
