// A table goes to a document, set for a reader, or to a data file, with its keys and every digit.
import { extname } from 'node:path';
import { TaulineError, type FrameInput } from '@tauline/core';
import { formatOfPath, writeAtomically, writeTableFile } from '@tauline/io/node';
import { renderDocx, renderTable, type PublicationTable } from '@tauline/plot/internal';

const DOCUMENTS = new Map<string, 'markdown' | 'latex' | 'html' | 'docx'>([
  ['.md', 'markdown'],
  ['.tex', 'latex'],
  ['.html', 'html'],
  ['.htm', 'html'],
  ['.docx', 'docx'],
]);

export const DATA_ENDINGS = '.csv, .tsv, .json, .jsonl, .arrow or .xlsx';
export const TABLE_ENDINGS = `.md, .tex, .html or .docx file to publish, or a ${DATA_ENDINGS} file of data`;

export function isDocument(path: string | undefined): boolean {
  return path !== undefined && DOCUMENTS.has(extname(path).toLowerCase());
}

export function checkTablePath(path: string): void {
  try {
    if (!isDocument(path)) formatOfPath(path);
  } catch {
    throw new TaulineError('bad-option', `Cannot write a table to "${path}". Name a ${TABLE_ENDINGS}.`);
  }
}

/** Writes a table in the form that the file's ending asks for. Only that form is made. */
export async function writeTableTo(
  path: string,
  table: { data(): FrameInput; forReader(): PublicationTable },
  options: { signal: AbortSignal },
): Promise<void> {
  const format = DOCUMENTS.get(extname(path).toLowerCase());
  if (!format) return writeTableFile(path, table.data(), options);
  const set = table.forReader();
  return writeAtomically(path, format === 'docx' ? await renderDocx(set) : renderTable(set, format), options);
}
