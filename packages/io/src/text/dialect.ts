import { TaulineError } from '@tauline/core';
import { markOf, type Mark } from '../cells/numbers';
import { usualLength, type SampleRow } from '../header';
import type { Reading } from '../options';
import { RecordScanner } from './records';

/** In order of preference. A comma is the likeliest of them to be part of a cell. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 200;

export interface Dialect {
  readonly delimiter: string;
  /** The first records that are not empty. */
  readonly rows: readonly SampleRow[];
}

function sample(head: Uint8Array, last: boolean, delimiter: string, skip: number, reading: Reading): Dialect {
  const scanner = new RecordScanner(delimiter.charCodeAt(0), { ...reading, warn: () => {} });
  scanner.bytes = head;
  scanner.skipLines(skip);
  const rows: SampleRow[] = [];
  try {
    while (rows.length < SAMPLE_ROWS && scanner.next(last)) {
      if (scanner.filled() === 0) continue;
      rows.push({ line: scanner.line, cells: Array.from({ length: scanner.count }, (_, k) => scanner.text(k)) });
    }
  } catch (error) {
    // This may be the wrong delimiter. With the right one, the full reading meets the fault again.
    if (!(error instanceof TaulineError) || (rows.length === 0 && delimiter === ',')) throw error;
  }
  return { delimiter, rows };
}

/** The share of the rows that split into the usual number of cells, if that is several. */
function regularity({ rows }: Dialect): number {
  const length = usualLength(rows);
  return length > 1 ? rows.filter(({ cells }) => cells.length === length).length / rows.length : 0;
}

/** @param last whether `head` is the whole file */
export function detectDialect(head: Uint8Array, last: boolean, reading: Reading): Dialect {
  const declared = /^"?sep=([ -~\t])"?[\r\n]/i.exec(String.fromCharCode(...head.subarray(0, 8)))?.[1];
  const split = (delimiter: string): Dialect =>
    sample(head, last, delimiter, reading.skipLines ?? (declared ? 1 : 0), reading);
  const stated = reading.delimiter?.replace(/^(tab|\\t)$/, '\t') ?? declared;
  if (stated) return split(stated);
  const candidates = DELIMITERS.map(split);
  // A title spoils the share a little, and so would the header of a file with decimal commas.
  const best = Math.max(...candidates.map(regularity));
  const chosen = candidates.find((each) => regularity(each) > 0 && regularity(each) >= 0.7 * best);
  if (!chosen) {
    const spaced = split(' ');
    return regularity(spaced) > 0.6 && spaced.rows[0].cells.length > 1 && spaced.rows.length > 1
      ? spaced
      : candidates[3];
  }
  const [names, ...body] = candidates[1].rows;
  const isOneColumn = !names?.cells[0].includes(',') && body.every(({ cells }) => /^-?[\d.]+(,\d+)?$/.test(cells[0]));
  return chosen.delimiter === ',' && names && isOneColumn && best < 1 ? candidates[1] : chosen;
}

/** The decimal mark that these rows show, unless they show both or neither. */
export function detectMark(rows: readonly SampleRow[]): Mark | undefined {
  const marks = new Set(rows.flatMap(({ cells }) => cells.slice(0, 200).flatMap((cell) => markOf(cell) ?? [])));
  return marks.size === 1 ? [...marks][0] : undefined;
}
