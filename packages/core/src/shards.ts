import type { Warning } from './errors';
import type { Frame } from './frame/frame';

export interface ShardTable {
  readonly frame: Frame;
  /** The names of all its columns, read or not. */
  readonly header: readonly string[];
  readonly warnings: readonly Warning[];
}

/** Gives tasks the named parts of a large table. A plugin adds one to the extension list `shard-readers`. */
export interface ShardReader {
  readonly name: string;
  /** The shards that match a name or pattern, with their sizes in bytes. */
  list(pattern: string): Promise<Map<string, number>>;
  /** @param options how to read it, such as which `columns` */
  read(shard: string, options: object): Promise<ShardTable>;
  /** What `make` gives for a shard. It may be kept, and given again for as long as `key` and the shard stay the same. */
  prepare<Value>(shard: string, options: object, key: string, make: (table: ShardTable) => Value): Promise<Value>;
}
