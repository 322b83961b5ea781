import { listSome, TaulineError, type Frame } from '@tauline/core';
import { collect, gunzip, peek, seekable, sliced, startsWith, type Chunks, type Seekable } from './bytes';
import { readJson, readJsonLines } from './json';
import { LIMITS, overLimit } from './limits';
import { refusal, shown, type Reading } from './options';
import { readAs, recognise } from './statistical/formats';
import { readDelimited } from './text/delimited';
import { toUtf8 } from './text/encoding';
import { zipEntries, type ZipEntry } from './zip';

/** Opens the file being read for reading in any order, if that can be done. */
export type Seek = () => Promise<Seekable | undefined>;

const TEXT_READERS = { csv: readDelimited, json: readJson, jsonl: readJsonLines };
const SIGNATURES = [
  ['PAR1\x15', 'parquet'],
  ['ARROW1\0', 'arrow'],
  ['\xff\xff\xff\xff', 'arrow'],
] as const;
/** Files that are known only so that their refusal can name them. */
const UNSUPPORTED = [
  ['\xd0\xcf\x11\xe0', 'an old or password-protected workbook. Save it as plain xlsx or CSV.'],
  ['FEA1\0', 'in the first version of Feather. Save it as the second, or as Parquet.'],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard. Decompress it first, or use gzip.'],
  ['7z\xbc\xaf', 'a 7-Zip archive. Unpack it first.'],
  ['%PDF-', 'a PDF document. Save its table as CSV.'],
  ['\xff\xfe\0\0', 'UTF-32 text. Save it as UTF-8.'],
] as const;
export const TABLE_ENDING =
  /\.(csv|tsv|json|jsonl|ndjson|xlsx|parquet|arrows?|feather|dta|z?sav|sas7bdat|xpt|rds)(\.gz)?$/i;

function textFormat(head: Uint8Array): keyof typeof TEXT_READERS {
  const text = new TextDecoder().decode(head.subarray(0, 2 ** 18)).trim();
  if (/^\[\s*([[\]{]|$)/.test(text)) return 'json';
  // JSON Lines under a stray first line are refused as such, and not split at their commas.
  if (!/^\{\s*["}]/.test(text)) return /^.*[\r\n]+\{"[^"]*":.*,.*\}[\r\n]/.test(text) ? 'jsonl' : 'csv';
  const isOneRow = /^\{[^[\r\n]*\}$/.test(text) && !/^\{\s*"[^"]*"\s*:\s*\{/.test(text);
  return /^[^\r\n]*\}[ \t]*[\r\n]\s*\{/.test(text) || isOneRow ? 'jsonl' : 'json';
}

/** Readers of binary formats report damage with plain errors, which become refusals here. */
async function readBinary(format: string, reading: Reading, read: () => Promise<Frame>): Promise<Frame> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof TaulineError) throw error;
    const reason = error instanceof Error ? error.message : String(error);
    throw refusal(reading, 'bad-file', `it is damaged, or not a supported ${format} file (${reason}).`);
  }
}

/** The one table in an archive, beside any notes and the files that systems add. */
function tableIn(entries: readonly ZipEntry[], reading: Reading): ZipEntry {
  if (entries.some(({ name }) => name === 'xl/workbook.bin' || name === 'content.xml'))
    throw refusal(reading, 'bad-file', 'it is an xlsb or OpenDocument workbook. Save it as xlsx or CSV.');
  const files = entries.filter(({ name }) => !/(^|\/)(__MACOSX\/|\.[^/]*$)/.test(name));
  const tables = files.length > 1 ? files.filter(({ name }) => TABLE_ENDING.test(name)) : files;
  if (tables.length === 1) return tables[0];
  if (files.length === 0) throw refusal(reading, 'bad-file', 'it is an empty zip file.');
  const names = listSome(files.map(({ name }) => shown(name)));
  throw refusal(reading, 'several-tables', `it is a zip file of ${names}. Unpack it, and name the files to read.`);
}

async function readZip(chunks: Chunks, reading: Reading, depth: number): Promise<Frame> {
  const entries = zipEntries(await collect(chunks, reading), reading);
  if (!entries.some(({ name }) => name.toLowerCase() === 'xl/workbook.xml'))
    return readFormat(tableIn(entries, reading).open(), reading, undefined, depth + 1);
  const { readWorkbook } = await import('./xlsx/workbook');
  return readBinary('xlsx', reading, () => readWorkbook(entries, reading));
}

function warnOfOwnNames({ columnNames, source, warn }: Reading): void {
  if (columnNames) warn('unused-option', `--column-names was not used for ${source}, which names its own columns.`);
}

/**
 * Reads a file in the format that its contents show.
 * @param depth the number of archives around it
 */
export async function readFormat(chunks: Chunks, reading: Reading, seek?: Seek, depth = 0): Promise<Frame> {
  if (depth > LIMITS.wrappers) throw overLimit(reading, 'the nesting of its archives', LIMITS.wrappers);
  const [head, all] = await peek(chunks);
  if (startsWith(head, '\x1f\x8b')) return readFormat(gunzip(all, reading), reading, undefined, depth + 1);
  const unsupported = UNSUPPORTED.find(([mark]) => startsWith(head, mark));
  if (unsupported) throw refusal(reading, 'bad-file', `it is ${unsupported[1]}`);
  if (startsWith(head, 'PK\x03\x04') || reading.inputFormat === 'xlsx') return readZip(all, reading, depth);
  const statistical = reading.inputFormat === undefined && recognise(head);
  // An encrypted Parquet file starts with PARE, as a name such as PARENT does, but goes on in binary.
  const isEncrypted = startsWith(head, 'PARE') && (head[4] === 0x15 || head.subarray(4, 8).includes(0));
  const format = reading.inputFormat ?? SIGNATURES.find(([mark]) => startsWith(head, mark))?.[1];
  if (statistical || format === 'parquet' || format === 'arrow') warnOfOwnNames(reading);
  if (statistical) return readAs(statistical, all, reading);
  if (format === 'parquet' || isEncrypted) {
    const { readParquet } = await import('./columnar/parquet');
    const file = (await seek?.()) ?? seekable(await collect(all, reading));
    return readBinary('parquet', reading, () => readParquet(file, reading));
  }
  if (format === 'arrow') {
    const { readArrow } = await import('./columnar/arrow');
    const bytes = await collect(all, reading);
    return readBinary('arrow', reading, () => readArrow(bytes, reading));
  }
  const [start, text] = await peek(toUtf8(sliced(all, 2 ** 20), reading));
  const kind = format ?? textFormat(start);
  if (kind !== 'csv' && !/^\s*\[\s*\[/.test(String.fromCharCode(...start.subarray(0, 100)))) warnOfOwnNames(reading);
  return TEXT_READERS[kind](text, reading);
}
