import { counted, type Frame } from '@tauline/core';
import { concat, HEAD_BYTES, peek, type Chunks } from '../bytes';
import { Batcher } from '../cells/batching';
import { finishColumns, openColumns } from '../cells/columns';
import { findHeader, warnOfTotal } from '../header';
import { LIMITS, overLimit } from '../limits';
import { refusal, shown, type Reading } from '../options';
import { detectDialect, detectMark } from './dialect';
import { PlainNumber } from './plain-number';
import { RecordScanner } from './records';

const MOST_ZERO_BYTES = 4;

/** Takes a start of the file that has a few rows, however long they are. */
async function sampleOf(chunks: Chunks): Promise<[head: Uint8Array, last: boolean, all: Chunks]> {
  for (let size = HEAD_BYTES; ; size *= 4) {
    const [head, all] = await peek(chunks, size);
    let ends = 0;
    for (let k = 0; k < head.length && ends < 20; k++) if (head[k] === 10 || head[k] === 13) ends++;
    if (head.length < size || ends >= 20 || size >= LIMITS.rowBytes / 4) return [head, head.length < size, all];
    chunks = all;
  }
}

/** Databases let a stray zero byte into their text, but not into its first line, nor many. */
function isBinary(head: Uint8Array): boolean {
  const start = head.subarray(0, 1000);
  const first = start.indexOf(0);
  if (first < 0) return false;
  return !start.subarray(0, first).includes(10) || start.filter((byte) => byte === 0).length > MOST_ZERO_BYTES;
}

/** Streams CSV and its relatives, given as UTF-8, into typed columns. */
export async function readDelimited(chunks: Chunks, reading: Reading): Promise<Frame> {
  const [head, isWhole, all] = await sampleOf(chunks);
  if (isBinary(head)) {
    throw refusal(reading, 'bad-file', 'it is not text, nor an xlsx, Parquet, Arrow, Stata, SPSS, SAS or R file.');
  }
  const { delimiter, rows } = detectDialect(head, isWhole, reading);
  const header = findHeader(rows, reading);
  const fileMark = reading.decimalMark ?? detectMark(rows.filter(({ line }) => line > header.line));
  const mark = fileMark ?? '.';
  let columns = openColumns(header.names, reading);
  const width = header.names.length;
  const needed = header.names.findLastIndex((name) => name !== '') + 1;
  const scanner = new RecordScanner(delimiter.charCodeAt(0), reading);
  const plain = new PlainNumber(mark.charCodeAt(0));
  let rowCount = 0;
  const lastRow = { bytes: head, start: 0, end: 0, line: 0 };

  function ragged(): Error {
    const found = `line ${scanner.line} has ${counted(scanner.count, 'cell')}, starting with ${shown(scanner.text(0))}`;
    const names = reading.columnNames ? '--column-names' : `the header on line ${header.line}`;
    const cure = 'Correct or remove the line, or set --delimiter or --skip-lines.';
    return refusal(reading, 'ragged-row', `${found}, but ${names} has ${width}. ${cure}`);
  }

  function scan(last: boolean): void {
    const { bytes, starts, ends } = scanner;
    scanner.skipLines(header.linesAbove);
    while (scanner.next(last)) {
      const filled = scanner.filled();
      if (filled === 0) continue;
      if (scanner.line === header.line) {
        // Decoding the names reports their encoding.
        for (let k = 0; k < filled; k++) scanner.text(k);
        continue;
      }
      if (filled > width || scanner.count < needed) {
        // DOS programs end a file with Ctrl-Z.
        if (filled === 1 && scanner.text(0) === '\x1a') continue;
        throw ragged();
      }
      if (++rowCount * columns.length > LIMITS.cells) throw overLimit(reading, 'the table', `${LIMITS.cells} cells`);
      lastRow.bytes = bytes;
      lastRow.start = starts[0];
      lastRow.end = ends[0];
      lastRow.line = scanner.line;
      for (let j = 0; j < columns.length; j++) {
        const column = columns[j];
        const k = column.position;
        if (k >= filled || starts[k] === ends[k]) column.addNumber(NaN);
        else if (!column.asText && plain.read(bytes, starts[k], ends[k]) && (!plain.doubtful || column.mark)) {
          if (plain.marked) column.mark = mark;
          column.addNumber(plain.value);
        } else column.addText(scanner.text(k), scanner.line);
      }
    }
  }

  // A file of one column shows no delimiter.
  const shownDelimiter = width === 1 && delimiter === ',' ? '' : delimiter;
  const finish = (): Frame =>
    finishColumns(columns, reading, { unit: 'line', mark: fileMark, delimiter: shownDelimiter }, rowCount);
  const batcher = new Batcher(reading);
  for await (const chunk of all) {
    if (await batcher.offer(rowCount * columns.length, finish)) {
      columns = columns.map((column) => column.next());
      rowCount = 0;
    }
    const rest = scanner.bytes.subarray(scanner.position);
    scanner.bytes = concat([rest, chunk]);
    scanner.position = 0;
    scan(false);
  }
  scan(true);
  warnOfTotal(new TextDecoder().decode(lastRow.bytes.subarray(lastRow.start, lastRow.end)), lastRow.line, reading);
  return finish();
}
