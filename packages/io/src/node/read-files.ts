import { createReadStream } from 'node:fs';
import { collect, type Chunks } from '../bytes';
import type { Reading, ReadOptions } from '../options';
import { readTable, type Table } from '../read';
import { decodeText, toUtf8 } from '../text/encoding';
import { fileError } from './file-error';

async function* fileChunks(path: string): Chunks {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 });
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

/** Reads one or more files as one table. The path `-` is standard input. */
export function readFiles(paths: string | readonly string[], options?: ReadOptions): Promise<Table> {
  const sources = [paths]
    .flat()
    .map((path) => ({ name: path === '-' ? 'standard input' : path, contents: fileChunks(path) }));
  return readTable(sources, options);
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
