import { parseOptions, suggest, TaulineError, type Column, type Frame, type Warning, type Warn } from '@tauline/core';
import { chunksOf, type Contents } from './bytes';
import { buildFrame, folded } from './cells/columns';
import { toDates, warnOfDateNumbers } from './cells/date-numbers';
import { MissingMarks } from './cells/missing-marks';
import { readFormat, type Seek } from './formats';
import { join, type Part } from './join';
import { allOptions, type Reading, type ReadOptions } from './options';

/** The contents of a file, with a name for messages if it has one. */
export type Source = Contents | { readonly name: string; readonly contents: Contents };

export interface Table {
  readonly frame: Frame;
  /** The names of all the file's columns, kept or not. */
  readonly header: readonly string[];
  /** What was assumed or skipped. */
  readonly warnings: readonly Warning[];
  /** With `skipUnreadable`, the columns that were left out and why. */
  readonly unreadable: ReadonlyMap<string, TaulineError>;
}

export interface OpenSource {
  readonly name?: string;
  readonly contents: Contents;
  readonly seek?: Seek;
}

function checkNamedColumns({ asText = [], asDate = [], header, source }: Reading): void {
  const present = new Set(header.map(folded));
  const absent = [...asText, ...asDate].find((name) => !present.has(folded(name)));
  if (absent === undefined) return;
  throw new TaulineError('unknown-column', `There is no column "${absent}" in ${source}. ${suggest(absent, header)}`);
}

/** Applies the options that mean the same in every format. */
function settle(frame: Frame, reading: Reading): Frame {
  const marks = new MissingMarks(reading.na);
  const asDate = new Set(reading.asDate?.map(folded));
  const finish = ({ name }: { name: string }): Column => {
    const column = frame.column(name);
    marks.blank(column);
    if (asDate.has(folded(name))) return toDates(name, column, reading);
    warnOfDateNumbers(name, column, reading);
    return column;
  };
  const columns = frame.names.map((name) => ({ name }));
  return buildFrame(columns, reading, finish, frame.rowCount);
}

/** What a reading may do with its rows before it has them all. */
export interface Drain {
  readonly cells: number;
  take(table: Table): Promise<void>;
}

/** @param drain takes the rows in batches. The result is then the last batch. */
export async function readSources(
  sources: readonly OpenSource[],
  options: ReadOptions = {},
  drain?: Drain,
): Promise<Table> {
  const settings = parseOptions(allOptions, options, 'reading a table');
  if (sources.length === 0) throw new TaulineError('bad-file', 'There is no file to read.');
  const warnings = new Map<string, Warning>();
  const unreadable = new Map<string, TaulineError>();
  let parts: Part[] = [];
  let firstNames: string[] | undefined;
  const tableOfParts = (): Table => {
    const frame = join(parts);
    if (!settings.skipUnreadable) checkNamedColumns(parts[0].reading);
    return { frame, header: parts[0].reading.header, warnings: [...warnings.values()], unreadable };
  };
  const flush = async (): Promise<void> => {
    const table = tableOfParts();
    parts = [];
    await drain?.take(table);
  };
  for (const { name, contents, seek } of sources) {
    const held = parts.reduce((cells, { frame }) => cells + frame.rowCount * frame.names.length, 0);
    if (drain && held >= drain.cells) await flush();
    const source = name === undefined ? 'the data' : `"${name}"`;
    const warn: Warn = (code, message) => {
      // The unit of a column is stated once, however many files there are.
      warnings.set(code === 'seconds' ? message.replace(source, '') : message, { code, message });
    };
    const reading: Reading = { ...settings, source, warn, header: [], unreadable };
    const add = (frame: Frame): void => {
      // Joining adds the names of partitions to the header.
      parts.push({ frame: settle(frame, reading), reading: { ...reading, header: [...reading.header] }, name });
      firstNames ??= [...parts[0].frame.names];
    };
    const take = (frame: Frame): Promise<void> => {
      add(frame);
      return flush();
    };
    // Later files take the first one's spelling of the names.
    const spelling = firstNames && !settings.columns ? { columns: firstNames, keepOthers: true } : {};
    const chunks = chunksOf(contents);
    try {
      add(await readFormat(chunks, { ...reading, ...spelling, batches: drain && { cells: drain.cells, take } }, seek));
    } finally {
      // This closes a stream that was not read to its end. A stalled one must not hold up the error.
      chunks.return().catch(() => {});
    }
  }
  return tableOfParts();
}

/** Reads a table in any of the formats, gzipped, zipped or neither. Several sources become one table. */
export function readTable(sources: Source | readonly Source[], options: ReadOptions = {}): Promise<Table> {
  const open = (source: Source): OpenSource =>
    typeof source === 'object' && source !== null && 'contents' in source ? source : { contents: source };
  return readSources(([sources].flat() as Source[]).map(open), options);
}
