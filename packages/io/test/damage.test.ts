import { readFileSync } from 'node:fs';
import { TaulineError } from '@tauline/core';
import { readTable } from '@tauline/io';
import { strFromU8, unzipSync } from 'fflate';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeLz4Frame } from '../src/columnar/lz4';
import { dataPath, zip } from './helpers';

const RUNS = 120;
const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.oneof(fc.nat(255), fc.constantFrom(0, 127, 255))), {
  minLength: 1,
  maxLength: 3,
});
const settle = (promise) => promise.catch((error) => expect(error).toBeInstanceOf(TaulineError));

function edited(original, changes) {
  const bytes = Uint8Array.from(original);
  for (const [at, value] of changes) bytes[at % bytes.length] = value;
  return bytes;
}

it.each([
  'pandas.feather',
  'polars.arrow',
  'polars.arrows',
  'polars-zstd.arrow',
  'pandas.parquet',
  'polars.parquet',
  'pandas.xlsx',
  'pandas.csv.zip',
  'pandas.json',
  'pandas-split.json',
  'pandas-table.json',
  'pandas.csv',
])('%s with any bytes changed gives a table or a TaulineError', async (name) => {
  const original = readFileSync(dataPath('formats', name));
  const holds = async (changes) => void (await settle(readTable(edited(original, changes))));
  await fc.assert(fc.asyncProperty(edits, holds), { seed: 1, numRuns: RUNS });
});

it('a workbook with any of its XML changed gives a table or a TaulineError', async () => {
  const parts = unzipSync(readFileSync(dataPath('formats/polars.xlsx')));
  const names = Object.keys(parts).filter((name) => /workbook|sheet1.xml$|styles|Strings/.test(name));
  const pieces = fc.constantFrom('', '<', '>', '"', '99999999999', '-', 'Z', '&#0;', '<c>', '</row>');
  const holds = async (name, at, piece) => {
    const text = strFromU8(parts[name]);
    const changed = text.slice(0, at % text.length) + piece + text.slice((at % text.length) + 1);
    await settle(readTable(zip({ ...parts, [name]: changed })));
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...names), fc.noBias(fc.nat()), pieces, holds), {
    seed: 1,
    numRuns: RUNS,
  });
});

it('an Arrow stream whose counts are blown up, one at a time, gives a table or a TaulineError', async () => {
  const original = readFileSync(dataPath('formats/polars.arrows'));
  // The fourth byte of a small count is zero, and setting it adds over a thousand million.
  const places = [...original.keys()].filter((at) => at % 4 === 3 && original[at] === 0 && original[at - 3] > 0);
  for (const at of places) await settle(readTable(edited(original, [[at, 64]])));
});

it('an LZ4 match repeats its bytes, and must fill the output exactly', () => {
  const property = fc.property(fc.uint8Array({ minLength: 1, maxLength: 14 }), fc.nat(254), (literals, extra) => {
    const block = [(literals.length << 4) | 15, ...literals, literals.length, 0, extra];
    const frame = Uint8Array.of(4, 0x22, 0x4d, 0x18, 0x40, 0x40, 0, block.length, 0, 0, 0, ...block, 0, 0, 0, 0);
    const output = new Uint8Array(literals.length + 19 + extra);
    decodeLz4Frame(frame, output);
    expect(output).toEqual(output.map((_, k) => literals[k % literals.length]));
    for (const size of [output.length - 1, output.length + 1])
      expect(() => decodeLz4Frame(frame, new Uint8Array(size))).toThrow();
  });
  fc.assert(property, { seed: 1 });
});
