import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { BatchThread } from './batch-thread';
import { LOST_WORK, pack, PREFIX, sharedKey, type JobTally, type Ticket } from './protocol';

/** What a worker's clients have in common. */
export interface Workplace {
  readonly connection: Redis;
  readonly thread: BatchThread;
  onError(error: Error): void;
}

/** A job of which this worker has had a batch. */
interface OpenJob {
  readonly shared: Promise<Buffer | null>;
  readonly over: AbortController;
}

const CANCELLED = pack({ error: { code: 'aborted', message: 'The job was cancelled.', kind: 'failure' } });
const LOST = pack({ error: { code: 'redis-unavailable', message: `Redis has ${LOST_WORK}.`, kind: 'failure' } });

/** A worker's side of one client: the queues that it serves, and the jobs whose data it holds. */
export class ServedClient {
  /** The sweeps in a row at which the client was not listening. */
  absences = 0;
  readonly #queues = new Map<string, Worker>();
  readonly #jobs = new Map<number, OpenJob>();
  readonly #inHand = new Set<string>();
  #tally: JobTally = { started: 0, running: [] };
  #released = false;

  constructor(
    private readonly id: string,
    private readonly place: Workplace,
  ) {}

  /** The queues of which a batch is running here, or waiting for the thread. */
  get inHand(): string[] {
    return [...this.#inHand];
  }

  /** @param stall seconds after which the batch of a silent worker counts as stalled */
  serve(name: string, stall: number): void {
    if (this.#queues.has(name)) return;
    const { connection, onError } = this.place;
    const worker = new Worker<Ticket>(name, ({ data }) => this.#work(name, data), {
      connection,
      prefix: PREFIX,
      lockDuration: Math.ceil(1000 * stall),
      stalledInterval: Math.ceil(500 * stall),
      maxStalledCount: 5,
      autorun: false,
    });
    this.#queues.set(name, worker.on('error', onError));
    // One that is run after it has failed to connect spins, and lets no signal through.
    worker
      .waitUntilReady()
      .then(() => worker.run())
      .catch(onError);
  }

  #isOver(job: number): boolean {
    return this.#released || (job < this.#tally.started && !this.#tally.running.includes(job));
  }

  #dropFinishedJobs(): void {
    for (const [job, { over }] of this.#jobs) {
      if (!this.#isOver(job)) continue;
      over.abort();
      this.#jobs.delete(job);
    }
  }

  /** Stops the batches, and forgets the data, of the jobs that are over. */
  update(tally: JobTally): void {
    this.#tally = tally;
    this.#dropFinishedJobs();
  }

  #open(job: number): OpenJob {
    const open = this.#jobs.get(job) ?? {
      shared: this.place.connection.hgetBuffer(sharedKey(this.id), String(job)),
      over: new AbortController(),
    };
    this.#jobs.set(job, open);
    return open;
  }

  async #work(queue: string, { job, batch }: Ticket): Promise<string> {
    if (this.#isOver(job)) return CANCELLED;
    const open = this.#open(job);
    this.#inHand.add(queue);
    try {
      const shared = await open.shared;
      return shared ? await this.place.thread.run({ batch, shared }, open.over.signal) : LOST;
    } catch (error) {
      if (open.over.signal.aborted) return CANCELLED;
      throw error;
    } finally {
      this.#inHand.delete(queue);
    }
  }

  /** Stops serving. A batch in hand is never answered, and so goes to another worker. */
  async release(): Promise<void> {
    await Promise.all([...this.#queues.values()].map((worker) => worker.close(true)));
    this.#released = true;
    this.#dropFinishedJobs();
  }

  /** Removes the keys of a client that is gone. Its own removal is not enough, since serving a queue writes keys. */
  async removeKeys(): Promise<void> {
    const { connection } = this.place;
    await connection.del(sharedKey(this.id));
    for (const name of this.#queues.keys()) {
      const queue = new Queue(name, { connection, prefix: PREFIX, skipMetasUpdate: true }).on('error', () => {});
      await queue.obliterate({ force: true });
      await queue.close();
    }
  }
}
