import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { described, parseOptions, TaulineError, values } from '@tauline/core';
import type { Runtime, ShardReader } from '@tauline/core';
import { shardFiles, shardFilesWith } from '@tauline/io/node';
import * as v from 'valibot';
import { BatchThread } from './batch-thread';
import { addressOptions, bounded, connect, redisFailure, serverAt, within, type RedisAddress } from './connection';
import { channel, faultOf, type Call, type Presence } from './protocol';
import { ServedClient } from './served-client';

export interface WorkerOptions extends RedisAddress {
  /** The folder of shards. Nothing outside it is read; without it, no file is. */
  readonly data?: string;
  /** Megabytes of shards to keep loaded between rounds (512). */
  readonly memory?: number;
  /** Told when Redis is lost and when it is back, if it refuses a command, and if it may evict keys. */
  readonly onNotice?: (message: string) => void;
}

export interface RunningWorker {
  /** The server, without any password. */
  readonly address: string;
  /** Stops at once. A task in hand goes to another worker. */
  close(): Promise<void>;
}

const schemas = {
  ...addressOptions,
  data: described(v.optional(v.string()), 'The folder of shards.'),
  memory: described(v.optional(values.whole(0), 512), 'Megabytes of shards to keep loaded.'),
  onNotice: described(v.optional(v.function()), 'Told of changes in the connection.'),
};
const SWEEP_MILLISECONDS = 2000;
/** A client that is absent from one sweep may only be connecting again. */
const ABSENCES_OF_THE_GONE = 2;
const CONNECT_SECONDS = 10;

/** Serves the tasks of a runtime's plugins, one at a time, until it is closed. */
export async function startWorker(
  { untyped }: { readonly untyped: Runtime },
  options: WorkerOptions,
): Promise<RunningWorker> {
  const { data, memory } = parseOptions(schemas, options, 'a worker');
  const server = serverAt(options);
  const folder = data === undefined ? undefined : resolve(data);
  if (folder !== undefined && !(await stat(folder).catch(() => undefined))?.isDirectory())
    throw new TaulineError('bad-option', `The data folder "${data}" is no folder.`);
  const reader = folder && (shardFilesWith({ folder }).extensions?.['shard-readers'][0] as ShardReader);
  // A reader that could reach any file gives way to the one of the data folder.
  const plugins = untyped.plugins.filter(({ name }) => name !== shardFiles.name);
  const thread = await BatchThread.start(plugins, { folder, memory });
  const link = await connect(server, CONNECT_SECONDS).catch(async (error) => {
    await thread.close();
    throw error;
  });
  const { connection } = link;
  const listener = connection.duplicate({ lazyConnect: false }).on('error', () => {});
  const id = randomUUID();
  const clients = new Map<string, ServedClient>();
  let closed = false;
  let lastNotice: string | undefined;

  function notice(message: string): void {
    if (message !== lastNotice && !closed) options.onNotice?.(message);
    lastNotice = message;
  }

  // A connection that Redis closes for being idle is opened again with no error, and so with no notice.
  const lost = `Lost Redis at ${server.label}; trying again.`;
  connection.on('error', () => notice(lost)).on('ready', () => lastNotice === lost && notice('Redis is back.'));
  const onError = (error: Error): void => {
    if (/^(NOPERM|OOM|READONLY)/.test(error.message)) notice(redisFailure(server, error).message);
  };

  async function dismiss(client: string): Promise<void> {
    const served = clients.get(client);
    clients.delete(client);
    await served?.release();
    await served?.removeKeys();
  }

  function serve({ client, queues = {}, jobs, stall = 10 }: Call): void {
    for (const [name, workers] of Object.entries(queues)) {
      if (!workers.includes(id) || !name.startsWith(client) || closed) continue;
      const served = clients.get(client) ?? new ServedClient(client, { connection, thread, onError });
      clients.set(client, served);
      served.serve(name, stall);
    }
    if (jobs) clients.get(client)?.update(jobs);
  }

  async function answer(call: Call): Promise<void> {
    let more: Partial<Presence>;
    try {
      serve(call);
      if (call.end) await dismiss(call.client);
      const lists = call.patterns?.map(async (pattern) => (reader ? [...(await reader.list(pattern))] : []));
      more = { shards: lists && (await Promise.all(lists)) };
    } catch (error) {
      more = { error: faultOf(error) };
    }
    if (call.id === undefined) return;
    const inHand = clients.get(call.client)?.inHand ?? [];
    const presence: Presence = { id: call.id, worker: id, plugins: plugins.map(({ name }) => name), inHand, ...more };
    await connection.publish(channel(server, call.client), JSON.stringify(presence));
  }

  async function sweep(): Promise<void> {
    for (const [client, served] of connection.status === 'ready' ? [...clients] : []) {
      const [, listening] = await connection.pubsub('NUMSUB', channel(server, client));
      served.absences = Number(listening) === 0 ? served.absences + 1 : 0;
      if (served.absences >= ABSENCES_OF_THE_GONE) await dismiss(client);
    }
  }

  const sweeper = setInterval(() => sweep().catch(() => {}), SWEEP_MILLISECONDS);
  async function close(): Promise<void> {
    closed = true;
    clearInterval(sweeper);
    listener.disconnect();
    await within(2, Promise.allSettled([...clients.values()].map((served) => served.release())));
    link.close();
    await thread.close();
  }
  // A message that is no call is passed over.
  listener.on('message', (_, text) => (async () => answer(JSON.parse(text)))().catch(() => {}));
  await bounded(CONNECT_SECONDS, listener.subscribe(channel(server))).catch(async (error) => {
    await close();
    throw redisFailure(server, error);
  });
  if (link.warning) notice(link.warning);
  return { address: server.label, close };
}
