import { availableParallelism } from 'node:os';
import type { Executor } from '@tauline/core';
import { poolExecutor, type ThreadOptions } from './executor';

export type { ThreadOptions };

/** Runs tasks on Node's worker threads. Each imports the plugins from their `module`. Close it when done. */
export function threads(options: ThreadOptions = {}): Executor {
  return poolExecutor('threads', options, availableParallelism(), async (workers) => {
    const { Tinypool } = await import('tinypool');
    const pool = new Tinypool({
      filename: new URL('./worker.js', import.meta.url).href,
      minThreads: 0,
      maxThreads: workers,
      idleTimeout: 5000,
    });
    // A worker that dies between tasks is replaced, and one that dies in a task rejects it.
    pool.on('error', () => {});
    return {
      async send(batch, signal) {
        // The pool would end a worker even if the signal fired after its task was over.
        const pending = new AbortController();
        const cancel = (): void => pending.abort();
        signal.addEventListener('abort', cancel);
        try {
          return await pool.run(batch, { signal: pending.signal });
        } finally {
          signal.removeEventListener('abort', cancel);
        }
      },
      close: () => pool.destroy(),
    };
  });
}
