import { TaulineError } from '@tauline/core';
import { markOf, type Mark } from '../cells/numbers';
import { isValue, usualLength, type SampleRow } from '../header';
import type { Reading } from '../options';
import { RecordScanner } from './records';

/** In order of preference. A space stands for any run of spaces and tabs. */
const DELIMITERS = ['\t', ';', '|', ',', ' '];
const SAMPLE_ROWS = 200;
/** How much of the sample is used to choose between delimiters. */
const JUDGED = { rows: 40, cells: 40 };
/** Spaces are so often part of a cell that they must be better than another delimiter by this much. */
const SPACE_HANDICAP = 0.3;

type Row = Required<SampleRow>;

export interface Dialect {
  readonly delimiter: string;
  /** The first records that are not empty. */
  readonly rows: readonly Row[];
}

function sample(head: Uint8Array, last: boolean, delimiter: string, skip: number, reading: Reading): Dialect {
  const scanner = new RecordScanner(delimiter.charCodeAt(0), { ...reading, warn: () => {} });
  scanner.bytes = head;
  scanner.skipLines(skip);
  const rows: Row[] = [];
  try {
    while (rows.length < SAMPLE_ROWS && scanner.next(last)) {
      if (scanner.filled() === 0) continue;
      const cells = Array.from({ length: scanner.count }, (_, k) => scanner.text(k));
      const bare = cells.slice(0, JUDGED.cells).filter((_, k) => !scanner.isQuoted(k));
      rows.push({ line: scanner.line, cells, bare });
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

/** Whether the line above the first row of values splits as the rows do, or into one cell fewer, as in R's tables. */
function splitsHeader({ rows }: Dialect, { columnNames }: Reading): boolean {
  const length = usualLength(rows);
  if (columnNames) return columnNames.length === length;
  const first = rows.findIndex(({ cells }) => cells.length === length && cells.slice(0, JUDGED.cells).some(isValue));
  const { cells, bare } = rows[Math.max(first - 1, 0)];
  return cells.length === length || (cells.length === length - 1 && (length > 2 || bare.length === 0));
}

/** The share of the cells that are numbers or dates, less the share that hold a quote or another delimiter. */
function tidiness({ rows }: Dialect): number {
  const judged = rows.slice(0, JUDGED.rows);
  const cells = judged.flatMap((row) => row.cells.slice(0, JUDGED.cells)).filter(Boolean);
  const untidy = judged.flatMap(({ bare }) => bare).filter((cell) => /["\t;|,]/.test(cell) && !isValue(cell));
  return (cells.filter(isValue).length - untidy.length) / Math.max(cells.length, 1);
}

function bestOf(candidates: readonly Dialect[], reading: Reading): Dialect | undefined {
  const spaced = candidates.find(({ delimiter }) => delimiter === ' ');
  const spacesFit = spaced && spaced.rows.length > 1 && regularity(spaced) > 0.6 && splitsHeader(spaced, reading);
  const possible = candidates.filter((each) => (each === spaced ? spacesFit : regularity(each) > 0));
  if (possible.length <= 1) return possible[0];
  const merit = (each: Dialect): number =>
    2 * regularity(each) +
    Number(splitsHeader(each, reading)) +
    tidiness(each) -
    (each === spaced ? SPACE_HANDICAP : 0);
  const merits = possible.map(merit);
  const best = possible[merits.indexOf(Math.max(...merits))];
  // Columns that are lined up by eye have more tabs in some rows than in others.
  return best.delimiter === '\t' && spacesFit && regularity(spaced) > regularity(best) ? spaced : best;
}

/** Whether the commas of this file are the decimal marks of its only column. */
function isOneColumn([names, ...body]: readonly Row[]): boolean {
  if (!names || names.cells.length > 1 || names.cells[0].includes(',')) return false;
  return body.every(({ cells }) => /^-?[\d.]+(,\d+)?$/.test(cells[0]));
}

/** @param last whether `head` is the whole file */
export function detectDialect(head: Uint8Array, last: boolean, reading: Reading): Dialect {
  const declared = /^"?sep=([ -~\t])"?[\r\n]/i.exec(String.fromCharCode(...head.subarray(0, 8)))?.[1];
  const split = (delimiter: string): Dialect =>
    sample(head, last, delimiter, reading.skipLines ?? (declared ? 1 : 0), reading);
  const stated = reading.delimiter?.replace(/^(tab|\\t)$/, '\t') ?? declared;
  if (stated) return split(stated);
  const present = DELIMITERS.filter((delimiter) => head.includes(delimiter.charCodeAt(0)));
  const candidates = (present.includes('\t') ? DELIMITERS : present).map(split);
  const chosen = bestOf(candidates, reading) ?? split(',');
  const isHeaderShort = chosen.delimiter === ',' && regularity(chosen) > 0 && chosen.rows[0].cells.length === 1;
  return isHeaderShort && isOneColumn(split(';').rows) ? split(';') : chosen;
}

/** The decimal mark that these rows show, unless they show both or neither. */
export function detectMark(rows: readonly SampleRow[]): Mark | undefined {
  const marks = new Set(rows.flatMap(({ cells }) => cells.slice(0, 200).flatMap((cell) => markOf(cell) ?? [])));
  return marks.size === 1 ? [...marks][0] : undefined;
}
