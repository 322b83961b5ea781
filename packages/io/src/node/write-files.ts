import { open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { TaulineError, type Frame, type FrameInput } from '@tauline/core';
import { streamTable, TABLE_FORMATS, type TableFormat } from '../write';
import { fileError } from './file-error';

const OTHER_ENDINGS = new Map<string, TableFormat>([
  ['', 'csv'],
  ['txt', 'csv'],
  ['ndjson', 'jsonl'],
  ['feather', 'arrow'],
]);

/** The format that a file's name asks for. */
export function formatOfPath(path: string): TableFormat {
  const ending = extname(path.replace(/\.gz$/i, '')).slice(1).toLowerCase();
  const format = TABLE_FORMATS.find((each) => each === ending) ?? OTHER_ENDINGS.get(ending);
  if (format) return format;
  const endings = TABLE_FORMATS.map((each) => `.${each}`).join(', ');
  throw new TaulineError('bad-option', `Cannot write a table to "${path}". End the name in one of ${endings}.`);
}

/** Writes a file whole or not at all: after a failure or a cancellation, an earlier file is as it was. */
export async function writeAtomically(
  path: string,
  contents: string | Uint8Array | AsyncIterable<Uint8Array>,
  { signal }: { readonly signal?: AbortSignal } = {},
): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  let temporary: string | undefined;
  try {
    // A device or a pipe cannot be replaced.
    if (existing && !existing.isFile()) return await writeFile(path, contents, { signal });
    const target = existing ? await realpath(path) : path;
    const draft = join(dirname(target), `.${basename(target).slice(0, 50)}.${crypto.randomUUID()}.tmp`);
    const file = await open(draft, 'wx', existing?.mode);
    temporary = draft;
    try {
      await writeFile(file, contents, { signal });
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    if (temporary) await rm(temporary, { force: true });
    throw fileError(error, 'write', path);
  }
}

/** Writes a table atomically, in the format of the file's ending. A further `.gz` compresses it. */
export async function writeTableFile(
  path: string,
  table: FrameInput | AsyncIterable<Frame>,
  options?: { readonly signal?: AbortSignal },
): Promise<void> {
  const chunks = streamTable(table, formatOfPath(path));
  await writeAtomically(path, /\.gz$/i.test(path) ? Readable.from(chunks).compose(createGzip()) : chunks, options);
}
