import { Frame, suggest, TaulineError, type Column, type FrameInput } from '@tauline/core';
import { concat, type Chunks } from './bytes';

export const TABLE_FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'arrow'] as const;
export type TableFormat = (typeof TABLE_FORMATS)[number];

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
  const word = (text: string): string => (json ? `"${text}"` : text);
  return (row) => {
    const value = column.values[row];
    if (Number.isNaN(value)) return missing;
    if (column.kind === 'boolean') return String(value !== 0);
    if (column.kind === 'date') return word(new Date(value).toISOString().replace('T00:00:00.000Z', ''));
    return Number.isFinite(value) ? String(value) : word(value > 0 ? 'Inf' : '-Inf');
  };
}

function* textChunks(frame: Frame, format: Exclude<TableFormat, 'arrow'>): Generator<string> {
  const json = format === 'json' || format === 'jsonl';
  const delimiter = format === 'tsv' ? '\t' : ',';
  const writers = frame.columns.map((column) => cellWriter(column, json));
  const keys = frame.names.map((name) => (json ? `${JSON.stringify(name)}:` : ''));
  if (format !== 'jsonl') yield json ? '[\n' : `${frame.names.map(csvText).join(delimiter)}\n`;
  const step = Math.ceil(CELLS_PER_CHUNK / (writers.length + 1));
  for (let first = 0; first < frame.rowCount; first += step) {
    let text = '';
    for (let row = first; row < Math.min(first + step, frame.rowCount); row++) {
      const cells = writers.map((write, j) => keys[j] + write(row)).join(delimiter);
      text += json ? `{${cells}}${format === 'json' && row < frame.rowCount - 1 ? ',' : ''}\n` : `${cells}\n`;
    }
    yield text;
  }
  if (format === 'json') yield ']\n';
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

/** A table as the bytes of a file, piece by piece. */
export async function* streamTable(table: FrameInput, format: TableFormat = 'csv'): Chunks {
  if (!TABLE_FORMATS.includes(format)) {
    throw new TaulineError(
      'bad-option',
      `Tables cannot be written as "${format}". ${suggest(String(format), TABLE_FORMATS)}`,
    );
  }
  const frame = Frame.from(table);
  if (format === 'arrow') yield await arrowBytes(frame);
  else for (const text of textChunks(frame, format)) yield new TextEncoder().encode(text);
}

/** A table as the bytes of a file. */
export async function writeTable(table: FrameInput, format: TableFormat = 'csv'): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const part of streamTable(table, format)) parts.push(part);
  return concat(parts);
}
