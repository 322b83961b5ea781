import type { Frame } from '@tauline/core';
import type { Reading } from '../../options';
import { expectThat, type Cursor } from '../cursor';
import { readRows, type Variable } from '../rows';
import { textDecoder, type Decode } from '../text';
import { timeScaleOf } from './dates';
import { longStringKey, readLayout, type Layout, type NumberType } from './layout';

const NUMBER_READERS: Record<NumberType, (cursor: Cursor) => number> = {
  byte: (cursor) => cursor.view.getInt8(cursor.position),
  int: (cursor) => cursor.view.getInt16(cursor.position, cursor.littleEndian),
  long: (cursor) => cursor.int32(),
  float: (cursor) => cursor.view.getFloat32(cursor.position, cursor.littleEndian),
  double: (cursor) => cursor.float64(),
};

/** The code of `.` in each type. Those of `.a` to `.z` lie above it. */
const FIRST_MISSING = { byte: 101, int: 32_741, long: 2_147_483_621, float: 2 ** 127, double: 2 ** 1023 };
/** Before release 113 there was only `.`, at the top of the range. */
const ONLY_MISSING = { ...FIRST_MISSING, byte: 127, int: 32_767, long: 2_147_483_647 };
const LONGEST_LABEL_BYTES = 32_000;

function numberReader(type: NumberType, release: number): (cursor: Cursor) => number {
  const read = NUMBER_READERS[type];
  const firstMissing = (release >= 113 ? FIRST_MISSING : ONLY_MISSING)[type];
  return (cursor) => {
    const value = read(cursor);
    return value < firstMissing ? value : NaN;
  };
}

/**
 * How many of a strL cell's eight bytes name the variable. Release 119 has three, but some versions of haven write
 * two there, as in 118. The first reference tells which, since it must lead to a text.
 */
function variableBytesOf({ release, data, rowBytes, longStrings }: Layout, offset: number): number {
  if (release < 119) return release === 117 ? 4 : 2;
  for (let start = offset; start < data.bytes.length; start += rowBytes) {
    const key = longStringKey(data.seek(start).uint(3), data.uint(5));
    if (key !== 0) return longStrings.has(key) ? 3 : 2;
  }
  return 3;
}

function longStringReader(layout: Layout, offset: number, decode: Decode): (cursor: Cursor) => string {
  const { file, longStrings } = layout;
  const variableBytes = variableBytesOf(layout, offset);
  // Many cells may refer to one long text, which is decoded once.
  const texts = new Map([[0, '']]);
  return (cursor) => {
    const key = longStringKey(cursor.uint(variableBytes), cursor.uint(8 - variableBytes));
    let text = texts.get(key);
    if (text === undefined) {
      const position = longStrings.get(key);
      expectThat(position !== undefined, 'a strL cell refers to no text');
      text = decode(file.take(file.seek(position).uint(4)));
      texts.set(key, text);
    }
    return text;
  };
}

function readLabels(table: Cursor, decode: Decode): Map<number, string> {
  const count = table.int32();
  const textBytes = table.int32();
  const starts = table.list(count, () => table.int32());
  const codes = table.list(count, () => table.int32());
  const text = table.take(textBytes);
  // A label also ends where the next begins, so that damage cannot make many labels of one long text.
  const ordered = starts.toSorted((a, b) => a - b);
  const ends = new Map(ordered.map((start, k) => [start, ordered[k + 1] ?? start + LONGEST_LABEL_BYTES]));
  const labels = new Map([...ends].map(([start, end]) => [start, decode(text.subarray(start, end))]));
  return new Map(codes.map((code, k) => [code, labels.get(starts[k]) ?? '']));
}

export function readStata(bytes: Uint8Array, reading: Reading): Frame {
  const layout = readLayout(bytes, reading);
  const decode = textDecoder(layout.release >= 118 ? 'utf-8' : undefined, reading);
  const labelSets = new Map(layout.labelSets.map(({ name, table }) => [decode(name), readLabels(table, decode)]));
  let nextOffset = 0;
  const variables = layout.storage.map(({ type, width }, k): Variable => {
    const field = { name: decode(layout.names[k]), offset: nextOffset };
    nextOffset += width;
    if (type === 'str') return { ...field, type: 'text', read: (cursor) => decode(cursor.take(width)) };
    if (type === 'strL') return { ...field, type: 'text', read: longStringReader(layout, field.offset, decode) };
    return {
      ...field,
      type: 'number',
      read: numberReader(type, layout.release),
      labels: labelSets.get(decode(layout.labelSetNames[k])),
      time: timeScaleOf(decode(layout.formats[k])),
      singlePrecision: type === 'float',
    };
  });
  return readRows(variables, layout.data, layout.rowBytes, reading);
}
