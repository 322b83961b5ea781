import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { serialize } from 'node:v8';
import { counted, listSome, TaulineError, throwIfAborted, type Job, type ErrorCode } from '@tauline/core';
import { redisFailure, within } from './connection';
import { Lane } from './lane';
import { LOST_WORK, sharedKey, type Batch, type Presence } from './protocol';
import type { Switchboard } from './switchboard';

/** The roll is called this many times within the timeout. */
const ROLL_CALLS = 10;
/** The most that Redis takes in one value. */
const MOST_SHARED_BYTES = 512 * 2 ** 20;

function failure(code: ErrorCode, message: string): TaulineError {
  return new TaulineError(code, message, { kind: 'failure' });
}

/** A client's queues. It says which worker serves which; BullMQ retries jobs and recovers those that stall. */
export class Session {
  readonly #lanes: Lane[] = [];
  readonly #laneOfShard = new Map<string, Lane>();
  /** The way to fail each running job, by its number. */
  readonly #running = new Map<number, (error: unknown) => void>();
  readonly #stop = new AbortController();
  #started = 0;
  /** Set once Redis has failed. */
  broken: TaulineError | undefined;

  constructor(
    private readonly board: Switchboard,
    private readonly seconds: number,
  ) {
    this.#watch().catch((error) => this.#break(error));
  }

  #failAll(error: TaulineError): void {
    for (const fail of this.#running.values()) fail(error);
  }

  #break(error: unknown): void {
    if (this.#stop.signal.aborted) return;
    this.broken ??= redisFailure(this.board.server, error);
    this.#failAll(this.broken);
  }

  async #holders(patterns: readonly string[], seconds: number): Promise<{ answers: Presence[]; silent: number }> {
    const roll = await this.board.call({ patterns }, seconds);
    const error = roll.answers.find((answer) => answer.error)?.error;
    if (error) throw new TaulineError(error.code, error.message, { kind: error.kind });
    return roll;
  }

  /** Finds who is there, gives each lane to those who can serve it, and tells them. */
  async #callRoll(): Promise<void> {
    const wait = this.seconds / 3;
    const { answers } = await this.board.call({}, wait);
    for (const lane of this.#lanes) {
      const able = answers.filter(({ plugins }) => plugins.includes(lane.plugin)).map(({ worker }) => worker);
      const inHand = answers.some((answer) => answer.inHand.includes(lane.name));
      const isWaiting = lane.busy && lane.workers.length > 0 && !inHand;
      lane.untouched = isWaiting ? lane.untouched + 1 : Math.min(lane.untouched, 0);
      // BullMQ can take a whole timeout to recover the batch of a worker that has gone, so the count starts below zero.
      if (lane.workers.some((worker) => !able.includes(worker))) lane.untouched = -ROLL_CALLS;
      lane.workers = lane.shards.length > 0 ? lane.workers.filter((worker) => able.includes(worker)) : able;
      if (lane.workers.length > 0 || able.length === 0) continue;
      const { answers: holders } = await this.board.call({ patterns: lane.shards }, wait);
      const heir = holders.find(
        ({ worker, shards }) => able.includes(worker) && shards?.every(({ length }) => length > 0),
      );
      if (heir) lane.workers = [heir.worker];
    }
    await this.#announce();
  }

  async #announce(): Promise<void> {
    if (this.#stop.signal.aborted) return;
    const queues = Object.fromEntries(this.#lanes.map(({ name, workers }) => [name, workers]));
    const jobs = { started: this.#started, running: [...this.#running.keys()] };
    await this.board.tell({ queues, jobs, stall: this.seconds / 2 });
  }

  async #watch(): Promise<void> {
    while (!this.broken) {
      await sleep((1000 * this.seconds) / ROLL_CALLS, undefined, { signal: this.#stop.signal });
      if (this.#running.size === 0) continue;
      await this.#callRoll();
      for (const lane of this.#lanes) {
        if (lane.untouched >= ROLL_CALLS) throw new Error(`it has ${LOST_WORK}`);
        lane.unserved = lane.busy && lane.workers.length === 0 ? lane.unserved + 1 : 0;
        if (lane.unserved < ROLL_CALLS) continue;
        const error =
          lane.shards.length > 0
            ? failure('missing-shard', `No worker is left that holds ${listSome(lane.shards)}.`)
            : failure(
                'no-worker',
                `No worker at ${this.board.server.label} has the plugin "${lane.plugin}". Start one with "tauline worker".`,
              );
        this.#failAll(error);
      }
    }
  }

  #open(plugin: string, shards: readonly string[]): Lane {
    // A connection that is lost is opened again, and the roll calls notice if it stays lost. A refusal is final.
    const onError = (error: unknown): void => {
      if (error instanceof Error && error.name === 'ReplyError') this.#break(error);
    };
    const lane = new Lane(`${this.board.id}-${this.#lanes.length}`, plugin, shards, this.board, onError);
    this.#lanes.push(lane);
    return lane;
  }

  /** For each shard that matches, the workers that hold it. It waits a while for a pattern that nothing matches. */
  async locate(patterns: readonly string[], plugin?: string): Promise<Map<string, string[]>> {
    for (let attempt = 1; ; attempt++) {
      const roll = await this.#holders(patterns, this.seconds);
      // A worker that does not answer may hold shards that no other has.
      if (roll.silent > 0 && plugin === undefined)
        throw failure(
          'worker-silent',
          `${counted(roll.silent, 'worker')} did not list any shards in time, so some may be missing.`,
        );
      const answers = roll.answers.filter(({ plugins }) => plugin === undefined || plugins.includes(plugin));
      const unmatched = patterns.filter((_, k) => !answers.some(({ shards }) => shards?.[k].length));
      if (unmatched.length === 0) return holdersOf(answers);
      if (attempt >= ROLL_CALLS || roll.silent > 0) {
        const { label } = this.board.server;
        if (answers.length > 0)
          throw failure(
            'missing-shard',
            `No worker holds ${listSome(unmatched.map((each) => `"${each}"`))}. Name shards from the workers' data folders.`,
          );
        const lacking = plugin === undefined ? 'is running' : `has the plugin "${plugin}"`;
        throw failure('no-worker', `No worker at ${label} ${lacking}. Start one with "tauline worker".`);
      }
      await sleep((1000 * this.seconds) / ROLL_CALLS);
    }
  }

  /** Deals new shards evenly among their holders. Those of a lane have the same holders, so any can take it over. */
  async #place(shards: readonly string[], plugin: string): Promise<void> {
    const fresh = [...new Set(shards)].filter((shard) => !this.#laneOfShard.has(`${plugin} ${shard}`));
    if (fresh.length === 0) return;
    const holders = await this.locate(fresh, plugin);
    const load = new Map<string, number>();
    const groups = new Map<string, { worker: string; shards: string[] }>();
    for (const shard of fresh) {
      const own = holders.get(shard) ?? [];
      const worker = own.reduce((a, b) => ((load.get(b) ?? 0) < (load.get(a) ?? 0) ? b : a));
      load.set(worker, (load.get(worker) ?? 0) + 1);
      const group = groups.get([worker, ...own].join()) ?? { worker, shards: [] };
      group.shards.push(shard);
      groups.set([worker, ...own].join(), group);
    }
    for (const group of groups.values()) {
      const lane = this.#open(plugin, group.shards);
      lane.workers = [group.worker];
      for (const shard of group.shards) this.#laneOfShard.set(`${plugin} ${shard}`, lane);
    }
    await this.#announce();
  }

  async #batches({ runtime, task, seed, inputs, shards }: Job): Promise<Map<Lane, Batch[]>> {
    const plugin = runtime.plugins.find(({ tasks }) => tasks?.some(({ name }) => name === task))?.name;
    if (plugin === undefined) throw new TaulineError('unknown-task', `No plugin has the task "${task}".`);
    const batch = (first: number, size: number): Batch => ({
      task,
      seed,
      first,
      inputs: inputs.slice(first, first + size),
    });
    if (shards) {
      await this.#place(shards, plugin);
      const batches = new Map<Lane, Batch[]>();
      shards.forEach((shard, k) => {
        const lane = this.#laneOfShard.get(`${plugin} ${shard}`) as Lane;
        (batches.get(lane) ?? batches.set(lane, []).get(lane))?.push(batch(k, 1));
      });
      return batches;
    }
    const lane =
      this.#lanes.find((each) => each.plugin === plugin && each.shards.length === 0) ?? this.#open(plugin, []);
    if (lane.workers.length === 0) await this.#callRoll();
    // A worker unpacks the shared data for each batch, so there are only a few for each worker.
    const size = Math.ceil(inputs.length / (4 * Math.max(2, lane.workers.length)));
    return new Map([[lane, Array.from({ length: Math.ceil(inputs.length / size) }, (_, k) => batch(k * size, size))]]);
  }

  /** Stores what the batches of a job share. Each worker fetches it once. */
  async #share(number: number, shared: unknown): Promise<void> {
    const bytes = serialize(shared);
    if (bytes.length > MOST_SHARED_BYTES)
      throw new TaulineError(
        'too-large',
        `The data of this job take ${Math.ceil(bytes.length / 2 ** 20)} MB, and Redis takes 512. Use threads, or shards in files.`,
      );
    await this.board.bounded(this.board.link.connection.hset(sharedKey(this.board.id), number, bytes));
  }

  /** Frees the workers and the data of a job that is over. Failing that, the end of the session does. */
  #finish(number: number): void {
    this.#running.delete(number);
    this.#announce().catch(() => {});
    this.board.link.connection.hdel(sharedKey(this.board.id), String(number)).catch(() => {});
  }

  async run(job: Job): Promise<unknown[]> {
    // The signal may have been raised while the connection was being opened.
    throwIfAborted(job.signal);
    const { warning } = this.board.link;
    if (warning) job.warn?.('redis-eviction', warning);
    const number = this.#started++;
    const results = new Array<unknown>(job.inputs.length);
    const over = new AbortController();
    let fail = (_error: unknown): void => {};
    const failed = new Promise<never>((_, reject) => (fail = reject));
    this.#running.set(number, fail);
    job.signal?.addEventListener('abort', fail, { signal: over.signal });
    const onReply = ({ first }: Batch, some: unknown[]): void =>
      some.forEach((result, k) => {
        results[first + k] = result;
        job.onResult?.(first + k);
      });
    const work = async (): Promise<unknown> => {
      const batches = [...(await this.#batches(job))];
      const { signal } = over;
      setMaxListeners(0, signal);
      if (!signal.aborted) await this.#share(number, job.shared);
      return signal.aborted || Promise.all(batches.map(([lane, own]) => lane.send(number, own, signal, onReply)));
    };
    try {
      await Promise.race([work(), failed]);
      throwIfAborted(job.signal);
      return results;
    } catch (error) {
      throwIfAborted(job.signal);
      throw redisFailure(this.board.server, error);
    } finally {
      over.abort();
      this.#finish(number);
    }
  }

  async close(): Promise<void> {
    this.#stop.abort();
    this.#failAll(failure('aborted', 'The executor was closed.'));
    if (!this.broken)
      await this.board.call({ end: true }, this.seconds / 3).catch((error) => {
        this.broken = redisFailure(this.board.server, error);
      });
    const removal = this.board.link.connection.del(sharedKey(this.board.id));
    const closing = Promise.allSettled([removal, ...this.#lanes.map((lane) => lane.close())]);
    await within(this.broken ? 1 : this.seconds, closing);
    this.board.disconnect();
  }
}

/** Files of one name are taken as copies of one shard, so they must be of one size. */
function holdersOf(answers: readonly Presence[]): Map<string, string[]> {
  const holders = new Map<string, string[]>();
  const sizes = new Map<string, number>();
  for (const { worker, shards = [] } of answers) {
    for (const [shard, size] of new Map(shards.flat())) {
      if ((sizes.get(shard) ?? size) !== size)
        throw new TaulineError(
          'shard-changed',
          `Workers hold different files named "${shard}". Give each shard a name of its own.`,
        );
      sizes.set(shard, size);
      holders.set(shard, [...(holders.get(shard) ?? []), worker]);
    }
  }
  return holders;
}
