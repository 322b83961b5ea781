import { createRuntime, TaulineError, type Executor, type Runtime } from '@tauline/core';
import type { ShardFileOptions } from '@tauline/io/node';
import { threads } from '@tauline/threads';
import type { PackedBatch } from './protocol';

function refuse(cause?: unknown): never {
  const cure = 'Allow threads, and leave "@tauline/*" out of any bundle.';
  throw new TaulineError('threads-unavailable', `A worker needs a thread, and cannot start one. ${cure}`, {
    kind: 'failure',
    cause,
  });
}

/** The thread that runs a worker's batches, one after another. */
export class BatchThread {
  readonly #thread: Executor = threads({ workers: 1, startAfter: 0 });
  #turn: Promise<unknown> = Promise.resolve();
  #closed = false;

  private constructor(
    private readonly runtime: Runtime,
    private readonly settings: ShardFileOptions,
  ) {}

  static async start(plugins: Runtime['plugins'], settings: ShardFileOptions): Promise<BatchThread> {
    const { relay } = await import(new URL('./relay.js', import.meta.url).href).catch(refuse);
    const runtime = [...plugins, relay].reduce<Runtime>((all, plugin) => all.use(plugin), createRuntime().untyped);
    const thread = new BatchThread(runtime, settings);
    // An empty batch starts the thread, and shows that it can import the plugins.
    await thread.run({ batch: '', shared: new Uint8Array() }).catch(async (error) => {
      await thread.close();
      throw error;
    });
    return thread;
  }

  /** The packed reply. The signal ends the thread, even in a tight loop, and the next batch gets a new one. */
  run(input: PackedBatch, signal?: AbortSignal): Promise<string> {
    const { runtime, settings } = this;
    const job = { runtime, task: 'bullmq-batch', shared: settings, inputs: [input], seed: 0, signal };
    const reply = this.#turn.then(() => {
      if (this.#closed) throw new Error('The worker was closed.');
      return this.#thread.run({ ...job, warn: (_, message) => refuse(message) });
    });
    this.#turn = reply.catch(() => {});
    return reply.then(([text]) => text as string);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#thread.close();
  }
}
