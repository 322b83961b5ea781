import { Frame, parseOptions, sortLevels, suggest, TaulineError, type Warning } from '@tauline/core';
import { chunksOf, collect, gunzip, peek, sliced, startsWith, type Chunks, type Contents } from './bytes';
import { readArrow, readParquet } from './columnar';
import { readJson, readJsonLines } from './json';
import { allOptions, refusal, type Reading, type ReadOptions } from './options';
import { readAs, recognise } from './statistical/formats';
import { readDelimited } from './text/delimited';
import { toUtf8 } from './text/encoding';
import { readWorkbook } from './workbook';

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

const BINARY_READERS = { xlsx: readWorkbook, parquet: readParquet, arrow: readArrow };
const TEXT_READERS = { csv: readDelimited, json: readJson, jsonl: readJsonLines };
const SIGNATURES = [
  ['PK\x03\x04', 'xlsx'],
  ['PAR1\x15', 'parquet'],
  ['ARROW1\0', 'arrow'],
  ['\xff\xff\xff\xff', 'arrow'],
] as const;

function textFormat(head: Uint8Array): keyof typeof TEXT_READERS {
  const text = new TextDecoder().decode(head.subarray(0, 2 ** 18)).trim();
  if (/^\[\s*([[\]{]|$)/.test(text)) return 'json';
  if (!/^\{\s*["}]/.test(text)) return 'csv';
  return /^[^\r\n]*\}[ \t]*[\r\n]\s*\{/.test(text) || /^\{[^[\r\n]*\}$/.test(text) ? 'jsonl' : 'json';
}

async function readOne(chunks: Chunks, reading: Reading): Promise<Frame> {
  let [head, all] = await peek(chunks);
  if (startsWith(head, '\x1f\x8b')) [head, all] = await peek(gunzip(all, reading));
  if (startsWith(head, '\xd0\xcf\x11\xe0')) {
    throw refusal(reading, 'bad-file', 'it is an old or password-protected workbook. Save it as plain xlsx or CSV.');
  }
  const statistical = reading.inputFormat === undefined && recognise(head);
  if (statistical) return readAs(statistical, all, reading);
  const format = reading.inputFormat ?? SIGNATURES.find(([mark]) => startsWith(head, mark))?.[1];
  if (format === 'xlsx' || format === 'parquet' || format === 'arrow') {
    try {
      return await BINARY_READERS[format](await collect(all, reading), reading);
    } catch (error) {
      if (error instanceof TaulineError) throw error;
      const reason = error instanceof Error ? error.message : String(error);
      throw refusal(reading, 'bad-file', `it is damaged, or not a supported ${format} file (${reason}).`);
    }
  }
  [head, all] = await peek(toUtf8(sliced(all, 2 ** 20), reading));
  return TEXT_READERS[format ?? textFormat(head)](all, reading);
}

function join(frames: readonly Frame[], readings: readonly Reading[]): Frame {
  const unreadable = readings[0].unreadable;
  const names = [...new Set(frames.flatMap((frame) => frame.names))].filter((name) => !unreadable.has(name));
  frames.forEach((frame, k) => {
    const absent = names.find((name) => !frame.has(name));
    if (absent !== undefined)
      throw refusal(readings[k], 'different-columns', `it lacks the column "${absent}", which another file has.`);
  });
  const whole = Frame.concat(frames.map((frame) => frame.select(names)));
  return Frame.from(
    new Map(
      [...whole.toColumns()].map(([name, column]) => [name, column.kind === 'factor' ? sortLevels(column) : column]),
    ),
  );
}

function checkTextColumns({ asText = [], header, source }: Reading): void {
  const absent = asText.find((name) => !header.some((own) => own.toLowerCase() === name.toLowerCase()));
  if (absent === undefined) return;
  throw new TaulineError('unknown-column', `There is no column "${absent}" in ${source}. ${suggest(absent, header)}`);
}

/** Reads CSV, TSV, JSON, JSON Lines, xlsx, Parquet or Arrow, gzipped or not. Several sources become one table. */
export async function readTable(sources: Source | readonly Source[], options: ReadOptions = {}): Promise<Table> {
  const settings = parseOptions(allOptions, options, 'reading a table');
  const warnings = new Map<string, Warning>();
  const warn = (code: string, message: string): void => void warnings.set(message, { code, message });
  const unreadable = new Map<string, TaulineError>();
  const [frames, readings]: [Frame[], Reading[]] = [[], []];
  for (const source of [sources].flat() as Source[]) {
    const named = typeof source === 'object' && source !== null && 'contents' in source;
    const reading: Reading = {
      ...settings,
      source: named ? `"${source.name}"` : 'the data',
      warn,
      header: [],
      unreadable,
    };
    // Later files take the first one's spelling of the names.
    const spelling = frames.length > 0 && !settings.columns ? { columns: [...frames[0].names], keepOthers: true } : {};
    const chunks = chunksOf(named ? source.contents : source);
    try {
      frames.push(await readOne(chunks, { ...reading, ...spelling }));
    } finally {
      // This closes a stream that was not read to its end. A stalled one must not hold up the error.
      chunks.return().catch(() => {});
    }
    if (!settings.skipUnreadable) checkTextColumns(reading);
    readings.push(reading);
  }
  if (frames.length === 0) throw new TaulineError('bad-file', 'There is no file to read.');
  const frame = frames.length === 1 ? frames[0] : join(frames, readings);
  return { frame, header: readings[0].header, warnings: [...warnings.values()], unreadable };
}
