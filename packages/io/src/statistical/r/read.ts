import { listSome, type Frame } from '@tauline/core';
import { refusal, shown, type Reading } from '../../options';
import { ascii, Cursor, expectThat } from '../cursor';
import { assemble, chooseTable, chooseVariables } from '../table';
import { readColumn } from './columns';
import { attribute, lengthOf, type RObject } from './objects';
import { Unserializer } from './unserialize';
import { VectorReader } from './vectors';

interface Named {
  readonly name: string;
  readonly object: RObject;
}

/** Reads up to the first object, and returns the encoding of the R that saved it, which version 3 records. */
function readPreamble(file: Cursor): string | undefined {
  if (file.isAt('RD')) file.skip('RDX3\n'.length);
  file.littleEndian = file.isAt('B');
  file.skip('X\n'.length);
  const version = file.int32();
  file.skip(8); // The versions of R that wrote it and that can read it.
  if (version < 3) return undefined;
  const encoding = ascii(file.take(file.int32()).subarray(0, 64));
  // The encoding of the C locale says nothing about bytes beyond ASCII.
  return /ASCII|ANSI_X3/i.test(encoding)
    ? undefined
    : encoding.replace(/^CP932$/, 'shift_jis').replace(/^CP936$/, 'gbk');
}

function isDataFrame(object: RObject, vectors: VectorReader): boolean {
  return object.type === 'list' && vectors.texts(attribute(object, 'class')).includes('data.frame');
}

/** The objects of an .RData file, the items of a saved list, or the one object of an .rds file. */
function objectsIn(root: RObject, vectors: VectorReader): Named[] {
  if (root.type === 'pairs') return root.tags.map((name, k) => ({ name, object: root.items[k] }));
  if (root.type !== 'list' || isDataFrame(root, vectors)) return [{ name: '', object: root }];
  const names = vectors.texts(attribute(root, 'names'));
  return root.items.map((object, k) => ({ name: names[k] || String(k + 1), object }));
}

/** R writes the row names 1 to n as NA and ±n. */
function rowCountOf(frame: RObject, vectors: VectorReader): number {
  const rowNames = attribute(frame, 'row.names');
  if (rowNames.type !== 'integer' || rowNames.length !== 2) return lengthOf(rowNames);
  const [first, second] = vectors.numbers(rowNames);
  return Number.isNaN(first) ? Math.abs(second) : 2;
}

export function readR(bytes: Uint8Array, reading: Reading): Frame {
  const file = new Cursor(bytes, false);
  const vectors = new VectorReader(readPreamble(file), bytes.length, reading);
  const objects = objectsIn(new Unserializer(file, vectors).read(), vectors);
  const frames = objects.filter(({ object }) => isDataFrame(object, vectors));
  if (frames.length === 0) {
    const names = objects.filter(({ name }) => name !== '').map(({ name }) => shown(name));
    const problem = `it holds no data frame${names.length > 0 ? `, only ${listSome(names)}` : ''}.`;
    throw refusal(reading, 'bad-file', `${problem} Make one in R with as.data.frame, and save that.`);
  }
  const frame = chooseTable(frames, reading).object;
  const names = vectors.texts(attribute(frame, 'names'));
  expectThat(frame.type === 'list' && frame.items.length === names.length, 'a column has no name');
  const rowCount = rowCountOf(frame, vectors);
  // To `chooseColumns`, a first column without a name would be row names.
  const chosen = chooseVariables(
    names.map((name, k) => name || `V${k + 1}`),
    rowCount,
    reading,
  );
  return assemble(chosen, reading, (column) => readColumn(column, frame.items[column.position], rowCount, vectors));
}
