import type { TaulineError } from '@tauline/core';
import { refusal, type Reading } from './options';

const MIB = 2 ** 20;

export const LIMITS = {
  cellBytes: MIB,
  rowBytes: 64 * MIB,
  columns: 200_000,
  /** Rows times kept columns. */
  cells: 2 ** 29,
  /** Different texts in one column. */
  texts: 10_000_000,
  /** For formats that are held whole, after decompression. */
  wholeBytes: 500 * MIB,
  /** A Stata, SPSS, SAS or R file, after decompression. Browsers allocate little more in one piece. */
  statisticalBytes: 2000 * MIB,
  /** The kept columns of a Parquet or Arrow file, after decompression. */
  columnBytes: 2048 * MIB,
  /** Archives within archives. */
  wrappers: 3,
  /** Elements within elements, in the XML of a workbook or the schema of an Arrow file. */
  depth: 64,
  /** The cells that the merged ranges of a sheet fill. */
  mergedCells: 2 ** 24,
  gzipBytes: 16_384 * MIB,
  /** Beyond `gzipFreeBytes`, gzip data may expand this many times. Real tables expand up to a few dozen. */
  gzipRatio: 500,
  gzipFreeBytes: 64 * MIB,
};

export function mebibytes(bytes: number): string {
  return `${bytes / MIB} MiB`;
}

export function overLimit(reading: Reading, what: string, limit: string | number, cure = ''): TaulineError {
  return refusal(reading, 'file-too-large', `${what} is over the limit of ${limit}. ${cure}`.trimEnd());
}

export function checkCells(count: number, reading: Reading): void {
  if (count > LIMITS.cells) throw overLimit(reading, 'the table', `${LIMITS.cells} cells`);
}

export function checkUnpacked(bytes: number, reading: Reading): void {
  if (bytes <= LIMITS.columnBytes) return;
  throw overLimit(reading, 'the decompressed data', mebibytes(LIMITS.columnBytes), 'Read fewer columns or rows.');
}
