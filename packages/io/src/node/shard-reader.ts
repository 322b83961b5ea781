import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { Frame, TaulineError, type ShardReader, type ShardTable } from '@tauline/core';
import { fileError } from './file-error';
import { matchFiles } from './glob';
import { readFiles } from './read-files';

export interface ShardFileOptions {
  /** Shards are named from this folder, and nothing outside it is read. By default any path is. */
  readonly folder?: string;
  /** Megabytes of shards to keep loaded between tasks (256). */
  readonly memory?: number;
}

interface Kept {
  readonly version: string;
  readonly key: string | undefined;
  readonly value: unknown;
  readonly bytes: number;
  used: number;
}

/** A shard that has not been used for this long gives way to any other. */
const IDLE_MILLISECONDS = 300_000;

function arrayBytes(value: unknown): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== 'object' || value === null) return 0;
  const parts = value instanceof Frame ? value.columns : Object.values(value);
  return parts.reduce((total: number, part) => total + arrayBytes(part), 0);
}

function isOutside(path: string): boolean {
  return isAbsolute(path) || path.replaceAll(sep, '/').split('/').includes('..');
}

export function fileShardReader({ folder, memory = 256 }: ShardFileOptions): ShardReader {
  const kept = new Map<string, Kept>();
  const outside = (name: string): TaulineError =>
    new TaulineError('outside-data-folder', `"${name}" is outside the data folder. Name shards from that folder.`);

  async function locate(shard: string): Promise<string> {
    if (folder !== undefined && isOutside(shard)) throw outside(shard);
    const path = await realpath(resolve(folder ?? '.', shard)).catch((error) => {
      throw fileError(error, 'read', shard);
    });
    if (folder !== undefined && isOutside(relative(await realpath(folder), path))) throw outside(shard);
    return path;
  }

  /** Rounds visit the shards in a cycle, so those that came first stay, and the rest are read each time. */
  function keep(path: string, entry: Kept): void {
    let total = entry.bytes;
    for (const [other, { used, bytes }] of kept) {
      if (entry.used - used > IDLE_MILLISECONDS) kept.delete(other);
      else total += bytes;
    }
    if (total <= memory * 2 ** 20) kept.set(path, entry);
  }

  async function open<Value>(
    shard: string,
    options: object,
    key: string | undefined,
    make: (table: ShardTable) => Value,
  ): Promise<Value> {
    const path = await locate(shard);
    const { size, mtimeMs } = await stat(path);
    const version = JSON.stringify([size, mtimeMs, options]);
    const known = kept.get(path)?.version === version ? kept.get(path) : undefined;
    if (known && known.key === key) {
      known.used = performance.now();
      return known.value as Value;
    }
    kept.delete(path);
    const value = make(known && known.key === undefined ? (known.value as ShardTable) : await readFiles(path, options));
    keep(path, { version, key, value, bytes: arrayBytes(value), used: performance.now() });
    return value;
  }

  return {
    name: 'files',
    async list(pattern) {
      if (folder !== undefined && isOutside(pattern)) throw outside(pattern);
      const found = await matchFiles(pattern, folder ?? '.');
      for (const shard of found.keys()) await locate(shard);
      return found;
    },
    read: (shard, options) => open(shard, options, undefined, (table) => table),
    prepare: open,
  };
}
