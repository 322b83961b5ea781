import type { Frame } from '@tauline/core';
import { shown, type Reading } from '../../options';
import { Cursor, expectThat } from '../cursor';
import { readRows, RowCollector, type Variable } from '../rows';
import { BytecodeReader, zlibBytecode, type Bytecode } from './compression';
import { readDictionary, SLOT_BYTES, type Dictionary } from './dictionary';
import { variablesOf } from './variables';

/** SPSS applies a file's weights to every analysis unasked, so its users may expect the same of a fit. */
function warnOfWeights({ weightSlot }: Dictionary, variables: readonly Variable[], reading: Reading): void {
  const weight = variables.find(({ offset }) => offset / SLOT_BYTES === weightSlot);
  if (!weight) return;
  const name = shown(weight.name);
  reading.warn('file-weights', `SPSS weights ${reading.source} by ${name}. A fit does so only with --weights ${name}.`);
}

async function forEachRow(bytecode: Bytecode, dictionary: Dictionary, onRow: (row: Cursor) => void): Promise<void> {
  const reader = new BytecodeReader(dictionary, onRow);
  for await (const part of bytecode.parts()) reader.push(part);
  reader.finish();
}

async function countRows(bytecode: Bytecode, dictionary: Dictionary): Promise<number> {
  let count = 0;
  await forEachRow(bytecode, dictionary, () => count++);
  return count;
}

export async function readSpss(bytes: Uint8Array, reading: Reading): Promise<Frame> {
  const file = new Cursor(bytes, true);
  const dictionary = readDictionary(file, reading);
  const variables = variablesOf(dictionary, reading);
  warnOfWeights(dictionary, variables, reading);
  if (dictionary.compression === 'none') {
    const rowBytes = dictionary.slotCount * SLOT_BYTES;
    const rowCount = dictionary.rowCount ?? Math.ceil(file.remaining / rowBytes);
    return readRows(variables, file.section(rowCount * rowBytes), rowBytes, reading);
  }
  const rest = bytes.subarray(file.position);
  const bytecode =
    dictionary.compression === 'zlib' ? zlibBytecode(file, reading) : { length: rest.length, parts: () => [rest] };
  const rowCount = dictionary.rowCount ?? (await countRows(bytecode, dictionary));
  // Every slot takes at least one byte of bytecode.
  expectThat(rowCount * dictionary.slotCount <= bytecode.length, 'it ends too soon');
  const rows = new RowCollector(variables, rowCount, reading);
  await forEachRow(bytecode, dictionary, (row) => rows.add(row, 0));
  return rows.finish();
}
