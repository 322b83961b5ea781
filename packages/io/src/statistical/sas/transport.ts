// SAS transport files, after SAS Institute's "Record Layout of a SAS Version 5 or 6 Data Set in SAS Transport (Xport)
// Format" and its counterpart for versions 8 and 9.
import type { Frame } from '@tauline/core';
import type { Reading } from '../../options';
import { ascii, Cursor, expectThat } from '../cursor';
import { readRows, type Variable } from '../rows';
import { chooseTable } from '../table';
import { textDecoder, type Decode } from '../text';
import { timeScaleOf } from './dates';

/** One of the data sets in a file. */
interface Member {
  readonly name: string;
  readonly variables: readonly Variable[];
  readonly rowBytes: number;
  /** The rows, and the spaces that fill their last record. */
  readonly data: Uint8Array;
}

const RECORD_BYTES = 80;
const HEADER = 'HEADER RECORD*******';
const SPACE = 0x20;
/** Where the parts of a variable's description start. */
const NAMESTR = { type: 0, width: 4, name: 8, format: 56, offset: 84, longName: 88 };
const NUMERIC = 1;

/** IBM's hexadecimal floating point: ±0.fraction × 16^(exponent − 64), cut to `width` bytes. */
function ibmNumber({ bytes, position }: Cursor, width: number): number {
  const first = bytes[position];
  let fraction = 0;
  for (let k = width - 1; k > 0; k--) fraction = (fraction + bytes[position + k]) / 256;
  // The missing values . and ._ and .A to .Z are that character, followed by zeros.
  if (fraction === 0) return (first & 0x7f) === 0 || first === 0x40 ? 0 : NaN;
  const magnitude = fraction * 16 ** ((first & 0x7f) - 64);
  return first & 0x80 ? -magnitude : magnitude;
}

function readVariable(namestr: Cursor, hasLongName: boolean, decode: Decode): Variable & { width: number } {
  const width = namestr.seek(NAMESTR.width).uint16();
  const longName = hasLongName ? decode(namestr.seek(NAMESTR.longName).take(32)) : '';
  const name = longName || decode(namestr.seek(NAMESTR.name).take(8));
  const field = { name, width, offset: namestr.seek(NAMESTR.offset).int32() };
  if (namestr.seek(NAMESTR.type).uint16() !== NUMERIC) {
    expectThat(width > 0, 'a text has no width');
    return { ...field, type: 'text', read: (cursor) => decode(cursor.take(width)) };
  }
  expectThat(width >= 2 && width <= 8, `a number has ${width} bytes`);
  const time = timeScaleOf(decode(namestr.seek(NAMESTR.format).take(8)));
  return { ...field, type: 'number', time, read: (cursor) => ibmNumber(cursor, width) };
}

/** Moves on, record by record, to the next header of a kind or to the end of the file. */
function findHeader(file: Cursor, kind: string): void {
  const mark = HEADER + kind;
  const firstByte = mark.charCodeAt(0);
  while (file.remaining > 0 && !(file.bytes[file.position] === firstByte && file.isAt(mark))) file.skip(RECORD_BYTES);
}

function readHeader(file: Cursor, kind: string): string {
  const record = ascii(file.take(RECORD_BYTES));
  expectThat(record.startsWith(HEADER + kind), 'a header record is absent');
  return record;
}

function readMember(file: Cursor, decode: Decode): Member {
  const memberHeader = readHeader(file, 'MEMB');
  const isVersion8 = memberHeader.includes('MEMBV8');
  const namestrBytes = Number(memberHeader.slice(74, 78));
  readHeader(file, 'DSC');
  const name = decode(file.take(2 * RECORD_BYTES).subarray(8, isVersion8 ? 40 : 16));
  const count = Number(readHeader(file, 'NAM').slice(53, 58));
  const variables = file.list(count, () => readVariable(file.section(namestrBytes), isVersion8, decode));
  const rowBytes = variables.reduce((sum, { width }) => sum + width, 0);
  const isInRow = variables.every(({ offset, width }) => offset >= 0 && offset + width <= rowBytes);
  expectThat(rowBytes > 0 && isInRow, 'a column lies outside the row');
  file.seek(RECORD_BYTES * Math.ceil(file.position / RECORD_BYTES));
  findHeader(file, 'OBS');
  readHeader(file, 'OBS');
  const start = file.position;
  findHeader(file, 'MEMB');
  return { name, variables, rowBytes, data: file.bytes.subarray(start, file.position) };
}

/** The format has no count of rows. They end where only the spaces that fill the last record are left. */
function withoutPadding({ data, rowBytes }: Member): Uint8Array {
  let end = data.length;
  while (end > 0 && end > data.length - RECORD_BYTES + 1 && data[end - 1] === SPACE) end--;
  const length = rowBytes * Math.ceil(end / rowBytes);
  expectThat(length <= data.length, 'it ends inside a row');
  return data.subarray(0, length);
}

export function readTransport(bytes: Uint8Array, reading: Reading): Frame {
  const file = new Cursor(bytes, false);
  const decode = textDecoder(undefined, reading);
  file.skip(3 * RECORD_BYTES);
  const members = [readMember(file, decode)];
  while (file.remaining > 0) members.push(readMember(file, decode));
  const member = chooseTable(members, reading);
  return readRows(member.variables, new Cursor(withoutPadding(member), false), member.rowBytes, reading);
}
