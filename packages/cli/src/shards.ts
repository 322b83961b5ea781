import { existsSync, statSync } from 'node:fs';
import { TaulineError, type OptionInfo, type ShardReader } from '@tauline/core';
import { shardFiles } from '@tauline/io/node';
import type { Values } from './invocation';
import type { RedisFlags } from './redis';

/** Whether a path stands for several files, as a pattern or a folder does. */
function isPattern(path: string): boolean {
  return existsSync(path) ? statSync(path).isDirectory() : /[*?]/.test(path);
}

/** Whether each file is a shard that the model reads itself, here or on a worker. */
export function readsShards(
  paths: readonly string[],
  options: Values,
  infos: readonly OptionInfo[],
  { redis }: RedisFlags,
): boolean {
  const splitsByColumn = options.site !== undefined || options.by !== undefined;
  if (!infos.some(({ name }) => name === 'files') || splitsByColumn || paths.includes('-')) return false;
  return redis !== undefined || paths.length > 1 || paths.some(isPattern);
}

/** The paths, with each folder, and each pattern that the shell left alone, replaced by its files. */
export async function expandPaths(paths: readonly string[]): Promise<string[]> {
  const reader = shardFiles.extensions?.['shard-readers'][0] as ShardReader;
  const lists = paths.map(async (path) => {
    const matches = isPattern(path) ? [...(await reader.list(path)).keys()].sort() : [path];
    if (matches.length === 0) throw new TaulineError('missing-shard', `No file matches "${path}".`);
    return matches;
  });
  return (await Promise.all(lists)).flat();
}
