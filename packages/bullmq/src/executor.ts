import { described, inlineExecutor, parseOptions, throwIfAborted, values, type Executor } from '@tauline/core';
import { isPortable } from '@tauline/threads';
import * as v from 'valibot';
import { addressOptions, redisFailure, serverAt, type RedisAddress } from './connection';
import { Session } from './session';
import { Switchboard } from './switchboard';

export interface BullmqOptions extends RedisAddress {
  /** Seconds to wait for Redis, or for a worker that can do a task (15). A task itself may take any time. */
  readonly timeout?: number;
}

const schemas = {
  ...addressOptions,
  timeout: described(
    v.optional(v.pipe(values.positive, v.maxValue(86_400)), 15),
    'Seconds to wait for Redis or a worker.',
  ),
};

/** Runs tasks on the workers of a Redis server. It connects when first needed. Close it when done. */
export function bullmq(options: BullmqOptions): Executor {
  const { timeout } = parseOptions(schemas, options, 'bullmq');
  const server = serverAt(options);
  let current: Promise<Session> | undefined;

  async function close(): Promise<void> {
    const ending = current;
    current = undefined;
    await ending?.then(
      (session) => session.close(),
      () => {},
    );
  }

  /** After Redis has failed, the next job connects anew. */
  async function use<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const opening = (current ??= Switchboard.open(server, timeout).then((board) => new Session(board, timeout)));
    let session: Session | undefined;
    try {
      session = await opening;
      if (!session.broken) return await work(session);
    } catch (error) {
      if (current === opening && (!session || session.broken)) await close();
      throw redisFailure(server, error);
    }
    // It failed between jobs.
    if (current === opening) await close();
    return use(work);
  }

  return {
    name: 'bullmq',
    async run(job) {
      throwIfAborted(job.signal);
      // Functions do not travel, so a job that holds any runs here.
      if (job.inputs.length === 0 || !isPortable(job.shared) || !isPortable(job.inputs)) return inlineExecutor.run(job);
      return use((session) => session.run(job));
    },
    listShards: (patterns) => use(async (session) => [...(await session.locate(patterns)).keys()]),
    close,
  };
}
