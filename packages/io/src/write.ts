import { Frame, suggest, TaulineError, type Column, type FrameInput } from '@tauline/core';
import { DAY } from '@tauline/core/internal';
import { concat, type Chunks } from './bytes';

export const TABLE_FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'arrow', 'xlsx'] as const;
export type TableFormat = (typeof TABLE_FORMATS)[number];

type TextFormat = Exclude<TableFormat, 'arrow' | 'xlsx'>;
type Frames = Iterable<Frame> | AsyncIterable<Frame>;

const CELLS_PER_CHUNK = 50_000;

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function csvText(text: string): string {
  const safe = /^'*\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[\s",;|]|^[[{]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function cellWriter(column: Column, json: boolean): (row: number) => string {
  const missing = json ? 'null' : 'NA';
  if (column.kind === 'factor') {
    const levels = column.levels.map((level) => (json ? JSON.stringify(level) : csvText(level)));
    return (row) => levels[column.codes[row]] ?? missing;
  }
  // R and pandas take a column's format from its first cell, so midnight keeps its clock among other times.
  const hasClock = column.kind === 'date' && column.values.some((value) => Math.abs(value % DAY) > 0);
  const midnight = hasClock ? '' : 'T00:00:00.000Z';
  const word = (text: string): string => (json ? `"${text}"` : text);
  return (row) => {
    const value = column.values[row];
    if (Number.isNaN(value)) return missing;
    if (column.kind === 'boolean') return String(value !== 0);
    if (column.kind === 'date') return word(new Date(value).toISOString().replace(midnight, ''));
    return Number.isFinite(value) ? String(value) : word(value > 0 ? 'Inf' : '-Inf');
  };
}

/** The rows as text, a few at a time. In a JSON list, each but the very first comes after a comma. */
function* rowTexts(frame: Frame, format: TextFormat, rowsBefore: number): Generator<string> {
  const json = format === 'json' || format === 'jsonl';
  const delimiter = format === 'tsv' ? '\t' : ',';
  const writers = frame.columns.map((column) => cellWriter(column, json));
  const keys = frame.names.map((name, j) => (j > 0 ? delimiter : '') + (json ? `${JSON.stringify(name)}:` : ''));
  const step = Math.ceil(CELLS_PER_CHUNK / (writers.length + 1));
  for (let first = 0; first < frame.rowCount; first += step) {
    let text = '';
    for (let row = first; row < Math.min(first + step, frame.rowCount); row++) {
      let cells = '';
      for (let j = 0; j < writers.length; j++) cells += keys[j] + writers[j](row);
      if (format === 'json') text += `${rowsBefore + row > 0 ? ',' : ''}\n{${cells}}`;
      else text += json ? `{${cells}}\n` : `${cells}\n`;
    }
    yield text;
  }
}

async function* textChunks(frames: Frames, format: TextFormat): AsyncGenerator<string> {
  let names: readonly string[] | undefined;
  let rowCount = 0;
  for await (const frame of frames) {
    if (!names && format === 'json') yield '[';
    else if (!names && format !== 'jsonl') yield `${frame.names.map(csvText).join(format === 'tsv' ? '\t' : ',')}\n`;
    names ??= frame.names;
    yield* rowTexts(withColumns(frame, names), format, rowCount);
    rowCount += frame.rowCount;
  }
  if (format === 'json') yield '\n]\n';
}

/** A batch under the header of the first. */
function withColumns(frame: Frame, names: readonly string[]): Frame {
  const stray = frame.names.find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new TaulineError('different-columns', `Later rows have a column "${stray}" that the first rows lack.`);
  const lacking = names.filter((name) => !frame.has(name));
  return frame.with(new Map(lacking.map((name) => [name, new Float64Array(frame.rowCount).fill(NaN)]))).select(names);
}

async function arrowBytes(frame: Frame): Promise<Uint8Array> {
  const arrow = await import('@uwdata/flechette');
  const columns = frame.columns.map((column, j): [string, ReturnType<typeof arrow.columnFromArray>] => {
    if (column.kind === 'factor') {
      const texts = Array.from(column.codes, (code) => column.levels[code] ?? null);
      return [frame.names[j], arrow.columnFromArray(texts, arrow.utf8())];
    }
    const type = {
      number: arrow.float64(),
      boolean: arrow.bool(),
      date: arrow.timestamp(arrow.TimeUnit.MILLISECOND, 'UTC'),
    };
    const cells = Array.from(column.values, (value) => (Number.isNaN(value) ? null : value));
    return [frame.names[j], arrow.columnFromArray(cells, type[column.kind])];
  });
  return arrow.tableToIPC(arrow.tableFromColumns(columns), { format: 'file' }) as Uint8Array;
}

/** A table as the bytes of a file, piece by piece. It may come in batches, which only Arrow and xlsx must hold all at once. */
export async function* streamTable(table: FrameInput | AsyncIterable<Frame>, format: TableFormat = 'csv'): Chunks {
  if (!TABLE_FORMATS.includes(format)) {
    throw new TaulineError(
      'bad-option',
      `Tables cannot be written as "${format}". ${suggest(String(format), TABLE_FORMATS)}`,
    );
  }
  const isBatched = typeof table === 'object' && table !== null && Symbol.asyncIterator in table;
  const frames: Frames = isBatched ? (table as AsyncIterable<Frame>) : [Frame.from(table as FrameInput)];
  if (format !== 'arrow' && format !== 'xlsx') {
    for await (const text of textChunks(frames, format)) yield new TextEncoder().encode(text);
    return;
  }
  const all: Frame[] = [];
  for await (const frame of frames) all.push(frame);
  const whole = all.length === 1 ? all[0] : Frame.concat(all);
  if (format === 'arrow') yield await arrowBytes(whole);
  else yield* (await import('./write-workbook')).workbookChunks(whole);
}

/** A table as the bytes of a file. */
export async function writeTable(table: FrameInput, format: TableFormat = 'csv'): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const part of streamTable(table, format)) parts.push(part);
  return concat(parts);
}
