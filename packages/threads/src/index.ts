import { availableParallelism } from 'node:os';
import type { Executor } from '@tauline/core';
import { poolExecutor, type ThreadOptions } from './executor';
import type { Thread } from './pool';

export { isPortable } from './share';
export type { ThreadOptions };

// Each thread has a Tinypool of its own, because a shared one hands tasks to workers that it is already ending.
function startThread(): Thread {
  const filename = new URL('./worker.js', import.meta.url).href;
  const started = import('tinypool').then(({ Tinypool }) =>
    // A worker that dies in a task rejects it, and one that dies between tasks is replaced.
    new Tinypool({ filename, minThreads: 1, maxThreads: 1 }).on('error', () => {}),
  );
  return {
    send: async (batch) => (await started).run(batch),
    stop: () => started.then((pool) => pool.destroy()).catch(() => {}),
  };
}

/** Runs tasks on Node's worker threads. Each imports the plugins from their `module`. Close it when done. */
export function threads(options: ThreadOptions = {}): Executor {
  return poolExecutor('threads', options, availableParallelism(), startThread);
}
