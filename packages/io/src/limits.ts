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
  /** The kept columns of a Parquet file, after decompression. */
  parquetBytes: 2048 * MIB,
  /** A Stata, SPSS, SAS or R file, after decompression. Browsers allocate little more in one piece. */
  statisticalBytes: 2000 * MIB,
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
