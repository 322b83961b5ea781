import { definePlugin, type Plugin } from '@tauline/core';
import { fileShardReader, type ShardFileOptions } from './node/shard-reader';

export { readFiles, readFilesInBatches, readText } from './node/read-files';
export { formatOfPath, writeAtomically, writeTableFile } from './node/write-files';
export type { ShardFileOptions };

/** A plugin that lets tasks read files as shards, with settings of its own. It cannot be used on threads. */
export function shardFilesWith(options: ShardFileOptions): Plugin<never, never> {
  return definePlugin({ name: 'shard-files', extensions: { 'shard-readers': [fileShardReader(options)] } });
}

/** A plugin that lets tasks read files as shards. */
export const shardFiles: Plugin<never, never> = { ...shardFilesWith({}), module: import.meta.url };
