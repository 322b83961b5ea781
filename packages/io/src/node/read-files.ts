import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { collect, type Chunks, type Seekable } from '../bytes';
import type { Reading, ReadOptions } from '../options';
import { readSources, type OpenSource, type Table } from '../read';
import { decodeText, toUtf8 } from '../text/encoding';
import { fileError } from './file-error';
import { isFolder, matchFiles } from './glob';

async function* fileChunks(path: string): Chunks {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 });
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

async function readRange(path: string, start: number, end: number): Promise<Uint8Array> {
  const file = await open(path).catch((error) => {
    throw fileError(error, 'read', path);
  });
  try {
    const { buffer, bytesRead } = await file.read(new Uint8Array(end - start), 0, end - start, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

function sourceAt(path: string): OpenSource {
  if (path === '-') return { name: 'standard input', contents: fileChunks(path) };
  const seek = async (): Promise<Seekable | undefined> => {
    const info = await stat(path);
    // A pipe can be read only once, from its start.
    return info.isFile() ? { size: info.size, read: (start, end) => readRange(path, start, end) } : undefined;
  };
  return { name: path, contents: fileChunks(path), seek };
}

async function filesAt(path: string): Promise<string[]> {
  if (path === '-' || !(await isFolder(path))) return [path];
  return [...(await matchFiles(path, '.')).keys()].sort();
}

/** Reads one or more files as one table. A folder stands for its files, and the path `-` for standard input. */
export async function readFiles(paths: string | readonly string[], options?: ReadOptions): Promise<Table> {
  const files = await Promise.all([paths].flat().map(filesAt));
  return readSources(files.flat().map(sourceAt), options);
}

/** A batch has about this many cells. */
const BATCH_CELLS = 2 ** 19;

/**
 * Reads files in batches of rows, with memory that does not grow. That holds for delimited text, JSON Lines and Parquet;
 * a file of another format is one batch. Each batch has the warnings of all so far.
 */
export async function* readFilesInBatches(
  paths: readonly string[],
  options: ReadOptions,
  cells = BATCH_CELLS,
): AsyncGenerator<Table, void> {
  const files = await Promise.all(paths.map(filesAt));
  // A write waits until its batch is asked for, and fails once the caller has stopped.
  const { readable, writable } = new TransformStream<Table, Table>();
  const writer = writable.getWriter();
  const take = (table: Table): Promise<void> => writer.write(table);
  readSources(files.flat().map(sourceAt), { ...options, skipUnreadable: true }, { cells, take })
    .then(take)
    .then(() => writer.close())
    .catch((error) => writer.abort(error).catch(() => {}));
  yield* readable;
}

/** The text of a file, in any encoding that a table may have. */
export async function readText(path: string): Promise<string> {
  const reading: Reading = {
    source: `"${path}"`,
    warn: () => {},
    header: [],
    unreadable: new Map(),
    keepOthers: false,
    skipUnreadable: false,
  };
  const bytes = await collect(toUtf8(fileChunks(path), reading), reading);
  return decodeText(bytes, 0, bytes.length, reading);
}
