import { LIMITS, mebibytes, overLimit } from '../limits';
import type { Reading } from '../options';

/** Holds every kind of compression to the limit that gzip has. */
export function checkExpansion(unpackedBytes: number, packedBytes: number, reading: Reading): void {
  if (unpackedBytes <= Math.min(LIMITS.gzipBytes, LIMITS.gzipFreeBytes + LIMITS.gzipRatio * packedBytes)) return;
  const limit = `${mebibytes(LIMITS.gzipFreeBytes)} plus ${LIMITS.gzipRatio} times the compressed size`;
  const cure = 'If the file is sound, save it without compression, or as CSV.';
  throw overLimit(reading, 'its decompressed size', `${limit}, or ${mebibytes(LIMITS.gzipBytes)}`, cure);
}

export function checkColumnCount(count: number, reading: Reading): void {
  if (count > LIMITS.columns) throw overLimit(reading, 'the table', `${LIMITS.columns} columns`);
}

export function checkCellCount(count: number, reading: Reading): void {
  if (count > LIMITS.cells) throw overLimit(reading, 'the table', `${LIMITS.cells} cells`, 'Read fewer columns.');
}
