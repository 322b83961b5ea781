// What BullMQ needs of a server. Without it BullMQ retries for ever, so it is checked before any work.
import type { Redis } from 'ioredis';
import { PREFIX } from './protocol';

const OLDEST_MAJOR_VERSION = 5;

/** The fields that INFO gives. */
export type Info = ReadonlyMap<string, string>;

/** Runs a command, and puts the cure in its error if the user may not. */
async function permitted<Value>(command: Promise<Value>, needed: string, rules: string): Promise<Value> {
  try {
    return await command;
  } catch (error) {
    if (!/NOPERM|unknown command|ACL failure|can't run this command/.test(String(error))) throw error;
    throw new Error(`this user may not use ${needed}, which the work needs. Add "${rules}" to its ACL rules`, {
      cause: error,
    });
  }
}

/** Reads what the server says of itself, and refuses one that cannot hold queues. */
export async function readInfo(client: Redis): Promise<Info> {
  const text = await permitted(client.info(), 'INFO', '+info');
  const info = new Map([...text.matchAll(/^(\w+):(.*?)\r?$/gm)].map(([, name, value]) => [name, value]));
  const version = info.get('redis_version');
  if (parseInt(version ?? '') < OLDEST_MAJOR_VERSION)
    throw new Error(`its version is ${version}, and BullMQ needs ${OLDEST_MAJOR_VERSION} or later`);
  if (info.get('cluster_enabled') === '1') throw new Error('it is a cluster. Use a single server');
  if (info.get('role') === 'slave') throw new Error('it is a replica. Use its primary');
  return info;
}

/** Tries each kind of command that the work uses, leaving nothing behind. */
export async function tryCommands(client: Redis): Promise<void> {
  const probe = `${PREFIX}:probe`;
  await permitted(client.del(probe), `the keys "${PREFIX}:*"`, `~${PREFIX}:* +@read +@write`);
  await permitted(client.eval('return 1', 0), 'scripts', '+@scripting');
  await permitted(client.publish(probe, ''), `the channels "${PREFIX}:*"`, `&${PREFIX}:* +@pubsub`);
  await permitted(client.pubsub('NUMSUB', probe), 'PUBSUB', '+@pubsub');
}

/** What to tell the user of a server that may evict keys. It is no refusal, since one with memory to spare loses nothing. */
export function evictionWarning(info: Info, label: string): string | undefined {
  const policy = info.get('maxmemory_policy') ?? 'noeviction';
  if (policy === 'noeviction') return undefined;
  return `Redis at ${label} has the maxmemory-policy "${policy}", so it may drop work when it is full. BullMQ needs "noeviction".`;
}
