import { TaulineError } from '@tauline/core';
import { Queue, QueueEvents } from 'bullmq';
import { within } from './connection';
import { pack, PREFIX, unpack, type Batch, type Reply, type Ticket } from './protocol';
import type { Switchboard } from './switchboard';

const JOB_OPTIONS = { attempts: 3, removeOnComplete: true, removeOnFail: true };

/** One queue: for some shards that one worker holds, or for work that any worker with a plugin can do. */
export class Lane {
  /** Those that serve it. */
  workers: readonly string[] = [];
  /** The roll calls in a row at which work waited and no worker could serve it. */
  unserved = 0;
  /** The roll calls in a row at which work waited, and its workers had none of it and had answered none. */
  untouched = 0;
  readonly #queue: Queue<Ticket>;
  readonly #events: QueueEvents;
  readonly #pending = new Map<string, (reply: Reply) => void>();
  #sent = 0;

  constructor(
    readonly name: string,
    readonly plugin: string,
    readonly shards: readonly string[],
    private readonly board: Switchboard,
    onError: (error: unknown) => void,
  ) {
    const settings = { connection: board.link.connection, prefix: PREFIX };
    // The events are trimmed here, once all have been read.
    this.#queue = new Queue<Ticket>(name, { ...settings, streams: { events: { maxLen: 1e9 } } }).on('error', onError);
    this.#events = new QueueEvents(name, { ...settings, lastEventId: '0' })
      .on('error', onError)
      .on('completed', ({ jobId, returnvalue }) => {
        try {
          this.#pending.get(jobId)?.(unpack<Reply>(returnvalue));
        } catch {
          this.#fail(jobId, 'its reply cannot be read. Run the same release on every machine.');
        }
      })
      .on('failed', ({ jobId, failedReason }) => this.#fail(jobId, failedReason));
  }

  #fail(jobId: string, reason: string): void {
    this.#pending.get(jobId)?.({
      error: { code: 'worker-failed', message: `A task failed on the workers: ${reason}`, kind: 'failure' },
    });
  }

  get busy(): boolean {
    return this.#pending.size > 0;
  }

  /** Resolves when every batch has been answered. Once `signal` is raised, those not yet begun are withdrawn. */
  async send(
    job: number,
    batches: readonly Batch[],
    signal: AbortSignal,
    onReply: (batch: Batch, results: unknown[]) => void,
  ): Promise<void> {
    if (!this.busy && this.#sent > 0) this.#queue.trimEvents(0).catch(() => {});
    if (!this.busy) this.untouched = 0;
    const ids = batches.map(() => `job-${this.#sent++}`);
    const replies = batches.map(
      (batch, k) =>
        new Promise<void>((resolve, reject) =>
          this.#pending.set(ids[k], (reply) => {
            this.#pending.delete(ids[k]);
            this.untouched = Math.min(this.untouched, 0);
            try {
              if ('error' in reply)
                throw new TaulineError(reply.error.code, reply.error.message, { kind: reply.error.kind });
              resolve(onReply(batch, reply.results));
            } catch (error) {
              reject(error);
            }
          }),
        ),
    );
    signal.addEventListener('abort', () => {
      for (const id of ids) if (this.#pending.delete(id)) this.#queue.remove(id).catch(() => {});
    });
    const add = async (): Promise<void> => {
      for (let at = 0; at < batches.length && !signal.aborted; at += 16) {
        const some = batches.slice(at, at + 16);
        const jobs = some.map((batch, k) => ({
          name: batch.task,
          data: { job, batch: pack(batch) },
          opts: { ...JOB_OPTIONS, jobId: ids[at + k] },
        }));
        await this.#queue.addBulk(jobs);
      }
    };
    await Promise.all([add(), ...replies]);
  }

  /** Stops listening, and removes the queue's keys. */
  async close(): Promise<void> {
    // Closing a connection that is being opened again never ends.
    await within(1, this.#events.close()).catch(() => {});
    if (this.board.link.connection.status === 'ready') await this.#queue.obliterate({ force: true });
    await this.#queue.close();
  }
}
