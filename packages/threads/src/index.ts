import { availableParallelism } from 'node:os';
import type { Executor } from '@tauline/core';
import { poolExecutor, type ThreadOptions } from './executor';
import { startThread } from './node-thread';

export { isPortable } from './share';
export type { ThreadOptions };

/**
 * Runs tasks on Node's worker threads. Each imports the plugins from their `module`. Where that cannot be, as in a bundle,
 * the tasks run on the calling thread, with a warning. Close it when done.
 */
export function threads(options: ThreadOptions = {}): Executor {
  return poolExecutor('threads', options, availableParallelism(), startThread);
}
