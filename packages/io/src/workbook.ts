import { listSome, suggest, type Frame } from '@tauline/core';
import { cellText } from './cells/builder';
import { finishColumns, openColumns } from './cells/columns';
import { findHeader, warnOfTotal } from './header';
import { LIMITS, mebibytes, overLimit } from './limits';
import { refusal, type Reading } from './options';

interface Sheet {
  readonly sheet: string;
  readonly data: readonly (readonly unknown[])[];
}

/** The sum of the unpacked sizes in a zip file's directory. */
function unpackedSize(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let end = bytes.length - 22;
  while (end >= 0 && view.getUint32(end, true) !== 0x06054b50) end--;
  if (end < 0) throw new Error('it has no zip directory');
  let total = 0;
  for (let at = view.getUint32(end + 16, true); at < end && view.getUint32(at, true) === 0x02014b50;) {
    total += view.getUint32(at + 24, true);
    at += 46 + view.getUint16(at + 28, true) + view.getUint16(at + 30, true) + view.getUint16(at + 32, true);
  }
  return total;
}

function chooseSheet(sheets: readonly Sheet[], reading: Reading): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  if (reading.sheet !== undefined) {
    const wanted = String(reading.sheet);
    const found =
      sheets.find(({ sheet }) => sheet.toLowerCase() === wanted.toLowerCase()) ?? sheets[Number(wanted) - 1];
    if (found) return found;
    throw refusal(reading, 'unknown-sheet', `it has no sheet "${wanted}". ${suggest(wanted, names)}`);
  }
  const [first, ...others] = sheets.filter(({ data }) => data.length > 0);
  if (!first) throw refusal(reading, 'bad-file', 'it is empty.');
  if (others.length > 0) {
    const rest = listSome(others.map(({ sheet }) => `"${sheet}"`));
    reading.warn('first-sheet', `Read the sheet "${first.sheet}" of ${reading.source}. Use --sheet for ${rest}.`);
  }
  return first;
}

export async function readWorkbook(bytes: Uint8Array<ArrayBuffer>, reading: Reading): Promise<Frame> {
  if (unpackedSize(bytes) > LIMITS.wholeBytes) {
    throw overLimit(reading, 'its decompressed size', mebibytes(LIMITS.wholeBytes), 'Save the sheet as CSV.');
  }
  const { default: readSheets } = await import('read-excel-file/universal');
  const rows = chooseSheet(await readSheets(bytes.buffer), reading)
    .data.map((cells, k) => ({ line: k + 1, cells }))
    .filter(({ line, cells }) => line > (reading.skipLines ?? 0) && cells.some((cell) => cellText(cell) !== ''));
  const sample = rows.slice(0, 200).map(({ line, cells }) => ({ line, cells: cells.map(cellText) }));
  const header = findHeader(sample, reading);
  const columns = openColumns(header.names, reading);
  for (const { line, cells } of rows) {
    if (line > header.line) for (const column of columns) column.addCell(cells[column.position], line);
  }
  const last = rows[rows.length - 1];
  if (last.line > header.line) warnOfTotal(cellText(last.cells[0]), last.line, reading);
  return finishColumns(columns, reading, { unit: 'row' });
}
