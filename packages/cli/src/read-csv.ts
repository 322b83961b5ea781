import { readFileSync } from 'node:fs';
import { Frame, TaulineError } from '@tauline/core';
import { parse } from 'csv-parse/sync';

export function readCsv(path: string): Frame {
  let records: string[][];
  try {
    records = parse(readFileSync(path), { bom: true, trim: true, skipEmptyLines: true });
  } catch (error) {
    throw new TaulineError('bad-file', `Cannot read "${path}": ${(error as Error).message}`);
  }
  const [names = [], ...rows] = records;
  const columns = names.map((name, j) => {
    const cells = rows.map((row) => (row[j] === '' || row[j] === 'NA' ? null : row[j]));
    const numeric = cells.every((cell) => !Number.isNaN(Number(cell)));
    return [name, numeric ? cells.map((cell) => (cell === null ? null : Number(cell))) : cells] as const;
  });
  return Frame.from(new Map(columns));
}
