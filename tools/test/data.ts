// Test data for every package's tests.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Frame } from '@tauline/core';
import { parse } from 'csv-parse/sync';

const folder = join(import.meta.dirname, '../../test-data');

/** Whether the data that may not be redistributed are at hand. Use it with `it.runIf`. */
export const hasExtraData: boolean = Boolean(process.env.TAULINE_EXTRA_DATA);

export function dataPath(name: string, { extra = false } = {}): string {
  return join(extra ? String(process.env.TAULINE_EXTRA_DATA) : folder, `${name}.csv`);
}

export function readData(name: string, { extra = false } = {}): Frame {
  const cast = (cell: string): string | number | null => {
    if (cell === '' || cell === 'NA') return null;
    return Number.isNaN(Number(cell)) ? cell : Number(cell);
  };
  const [names, ...rows] = parse(readFileSync(dataPath(name, { extra })));
  return Frame.from(new Map(names.map((column, j) => [column, rows.map((row) => cast(row[j]))])));
}

/** Values written by a script in tools/reference. */
export function readReference<Shape>(name: string): Shape {
  return JSON.parse(readFileSync(join(folder, 'reference', `${name}.json`), 'utf8'));
}
