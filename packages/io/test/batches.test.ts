// The oracle is the same file read whole.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Frame } from '@tauline/core';
import { streamTable, writeTable } from '@tauline/io';
import { readFiles, readFilesInBatches } from '@tauline/io/node';
import { afterAll, expect, it } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'tauline-batches-'));
afterAll(() => rmSync(folder, { recursive: true }));
const PADDING = 'p'.repeat(500);
const COUNT = 12_000;

function write(name, line, header = []) {
  const path = join(folder, name);
  writeFileSync(path, [...header, ...Array.from({ length: COUNT }, (_, i) => line(i))].join('\n'));
  return path;
}

async function batchesOf(paths, cells = 1000) {
  const tables = [];
  for await (const table of readFilesInBatches(paths, {}, cells)) tables.push(table);
  return tables;
}

// Only the rows in the middle show that the day comes first.
const dateAt = (i) => (i > 3000 && i < 3100 ? '25/03/2020' : '04/03/2020');

it.each([
  ['a.csv', (i) => `${i},2020-01-0${1 + (i % 9)},${dateAt(i)},${PADDING}`, ['x,iso,day,text']],
  ['a.jsonl', (i) => JSON.stringify({ x: i, day: dateAt(i), text: PADDING })],
])(
  'reads %s in batches as it does whole, though only some rows settle the order of dates',
  async (name, line, header) => {
    const path = write(name, line, header);
    const tables = await batchesOf([path, path], 4000);
    expect(tables.length).toBeGreaterThan(4);
    const whole = await readFiles([path, path]);
    expect(Frame.concat(tables.map(({ frame }) => frame)).columns).toEqual(whole.frame.columns);
  },
);

it('stops at a fault late in the file, and names its line', async () => {
  const path = write('ragged.csv', (i) => (i === 11_000 ? '1,2,3' : `${i},${PADDING}`), ['x,text']);
  await expect(batchesOf([path])).rejects.toThrow('line 11002');
});

it.each(['csv', 'json', 'jsonl', 'arrow'])('writes batches as one %s file', async (format) => {
  const frames = [
    { a: [], b: [] },
    { a: [1, 2], b: ['x', 'y'] },
    { a: [3], b: ['z'] },
  ].map(Frame.from);
  async function* batches() {
    yield* frames;
  }
  const parts = [];
  for await (const part of streamTable(batches(), format)) parts.push(part);
  expect(Buffer.concat(parts)).toEqual(Buffer.from(await writeTable(Frame.concat(frames), format)));
});
