import { TaulineError } from '@tauline/core';
import type { Order, Reply } from './batch';

/** One worker. `send` must reject if the worker dies. */
export interface Thread {
  send(order: Order): Promise<Reply>;
  stop(): void | Promise<void>;
}

/** What `send` rejects with if no worker can be had at all. */
export function threadsUnavailable(reason: string): TaulineError {
  return new TaulineError('threads-unavailable', reason, { kind: 'failure' });
}

/** The error for work that a worker did not finish. */
export function workerError(error: unknown, work: string): TaulineError {
  if (error instanceof TaulineError) return error;
  const reason = error instanceof Error ? error.message : String(error);
  return new TaulineError('worker-failed', `A worker stopped during ${work}: ${reason}`, {
    kind: 'failure',
    cause: error,
  });
}

/** Workers that are started on demand and reused. One that has failed or been cancelled is never used again. */
export class Pool {
  readonly #idle: Thread[] = [];
  readonly #busy = new Set<() => void>();
  readonly #stopping: (void | Promise<void>)[] = [];

  constructor(private readonly start: () => Thread) {}

  async send(order: Order, signal: AbortSignal): Promise<Reply> {
    const thread = this.#idle.pop() ?? this.start();
    let cancel = (): void => {};
    const cancelled = new Promise<never>((_, reject) => (cancel = () => reject(new Error('it was stopped'))));
    this.#busy.add(cancel);
    signal.addEventListener('abort', cancel);
    try {
      const reply = await Promise.race([thread.send(order), cancelled]);
      this.#idle.push(thread);
      return reply;
    } catch (error) {
      this.#stopping.push(thread.stop());
      throw error;
    } finally {
      this.#busy.delete(cancel);
      signal.removeEventListener('abort', cancel);
    }
  }

  async close(): Promise<void> {
    for (const cancel of this.#busy) cancel();
    await Promise.all([...this.#idle.splice(0).map((thread) => thread.stop()), ...this.#stopping.splice(0)]);
  }
}
