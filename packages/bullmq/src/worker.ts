import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createRuntime, described, parseOptions, TaulineError, values } from '@tauline/core';
import type { Runtime, ShardReader } from '@tauline/core';
import { shardFiles, shardFilesWith } from '@tauline/io/node';
import { threads } from '@tauline/threads';
import { Queue, Worker } from 'bullmq';
import * as v from 'valibot';
import { addressOptions, connect, redisFailure, serverAt, within, type RedisAddress } from './connection';
import { channel, faultOf, PREFIX, type Call, type Presence } from './protocol';

export interface WorkerOptions extends RedisAddress {
  /** The folder of shards. Nothing outside it is read; without it, no file is. */
  readonly data?: string;
  /** Megabytes of shards to keep loaded between rounds (512). */
  readonly memory?: number;
  /** Told when Redis is lost, and when it is back. */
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

/** The thread that runs a worker's batches, one after another. A batch whose turn comes after the end is never answered. */
async function startThread(
  plugins: Runtime['plugins'],
  shared: { readonly folder?: string; readonly memory: number },
): Promise<{ run(batch: string, hasEnded: () => boolean): Promise<unknown>; close(): Promise<void> }> {
  const { relay } = await import(new URL('./relay.js', import.meta.url).href);
  const runtime = [...plugins, relay].reduce<Runtime>((all, plugin) => all.use(plugin), createRuntime().untyped);
  const thread = threads({ workers: 1, startAfter: 0 });
  let turn: Promise<unknown> = Promise.resolve();
  const run = (batch: string, hasEnded: () => boolean): Promise<unknown> => {
    const job = { runtime, task: 'bullmq-batch', shared, inputs: [batch], seed: 0 };
    const result = turn.then(async () => (hasEnded() ? new Promise(() => {}) : (await thread.run(job))[0]));
    turn = result.catch(() => {});
    return result;
  };
  // An empty batch starts the thread, and shows that it can import the plugins.
  await run('', () => false).catch(async (error) => {
    await thread.close();
    throw error;
  });
  return { run, close: () => thread.close() };
}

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
  const thread = await startThread(plugins, { folder, memory });
  let closed = false;
  const work = ({ data: text }: { data: string }): Promise<unknown> => thread.run(text, () => closed);

  const connection = await connect(server, 10, true).catch(async (error) => {
    await thread.close();
    throw error;
  });
  const listener = connection.duplicate({ lazyConnect: false }).on('error', () => {});
  let lost = false;
  const notice = (isLost: boolean): void => {
    if (lost !== isLost && !closed)
      options.onNotice?.(isLost ? `Lost Redis at ${server.label}; trying again.` : 'Redis is back.');
    lost = isLost;
  };
  connection.on('reconnecting', () => notice(true)).on('ready', () => notice(false));
  const id = randomUUID();
  const clients = new Map<string, Map<string, Worker>>();

  /** Stops serving a client. Once that is gone its queues are removed here too, since serving them writes keys. */
  async function release(client: string, remove: boolean): Promise<void> {
    const served = [...(clients.get(client) ?? [])];
    clients.delete(client);
    for (const [name, worker] of served) {
      await worker.close(true);
      if (!remove) continue;
      const queue = new Queue(name, { connection, prefix: PREFIX, skipMetasUpdate: true }).on('error', () => {});
      await queue.obliterate({ force: true });
      await queue.close();
    }
  }

  function serve({ client, queues = {}, stall = 10 }: Call): void {
    for (const [name, workers] of Object.entries(queues)) {
      if (!workers.includes(id) || !name.startsWith(client) || clients.get(client)?.has(name) || closed) continue;
      const timing = {
        lockDuration: Math.ceil(1000 * stall),
        stalledInterval: Math.ceil(500 * stall),
        maxStalledCount: 5,
      };
      const worker = new Worker(name, work, { connection, prefix: PREFIX, ...timing }).on('error', () => {});
      clients.set(client, (clients.get(client) ?? new Map()).set(name, worker));
    }
  }

  async function answer(call: Call): Promise<void> {
    let more: Partial<Presence>;
    try {
      serve(call);
      if (call.end) await release(call.client, true);
      const lists = call.patterns?.map(async (pattern) => (reader ? [...(await reader.list(pattern))] : []));
      more = { shards: lists && (await Promise.all(lists)) };
    } catch (error) {
      more = { error: faultOf(error) };
    }
    const presence: Presence = { id: call.id, worker: id, plugins: plugins.map(({ name }) => name), ...more };
    await connection.publish(channel(server, call.client), JSON.stringify(presence));
  }

  async function sweep(): Promise<void> {
    for (const client of lost ? [] : [...clients.keys()]) {
      const [, listening] = await connection.pubsub('NUMSUB', channel(server, client));
      if (Number(listening) === 0) await release(client, true);
    }
  }

  const sweeper = setInterval(() => sweep().catch(() => {}), SWEEP_MILLISECONDS);
  async function close(): Promise<void> {
    closed = true;
    clearInterval(sweeper);
    listener.disconnect();
    await within(2, Promise.allSettled([...clients.keys()].map((client) => release(client, false))));
    connection.disconnect();
    await thread.close();
  }
  // A message that is no call is passed over.
  listener.on('message', (_, text) => (async () => answer(JSON.parse(text)))().catch(() => {}));
  await listener.subscribe(channel(server)).catch(async (error) => {
    await close();
    throw redisFailure(server, error);
  });
  return { address: server.label, close };
}
