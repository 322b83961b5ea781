import { TaulineError, type RunOptions } from '@tauline/core';
import { threads } from '@tauline/threads';
import type { Command } from 'commander';
import { addRedisFlags, redisExecutor, type RedisFlags } from './redis';
import { progressBar } from './terminal';

export interface WorkFlags extends RedisFlags {
  readonly threads?: number;
}

function threadCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 1024) return Number(text);
  throw new TaulineError('bad-option', `--threads must be a whole number from 1 to 1024, but is "${text}".`);
}

export function addWorkFlags(command: Command): Command {
  return addRedisFlags(command).option(
    '--threads <count>',
    'The number of threads for long work. Default: one for each core.',
    threadCount,
  );
}

/** Runs long work with threads or workers, and a progress bar. Ctrl-C keeps its default, which stops even a tight loop at once. */
export async function runWork<Result>(
  flags: WorkFlags,
  work: (options: RunOptions) => Promise<Result>,
): Promise<Result> {
  if (flags.redis === undefined ? flags.redisTimeout !== undefined : flags.threads !== undefined)
    throw new TaulineError('bad-option', '--redis takes the place of --threads, and --redis-timeout needs --redis.');
  const local = flags.threads === 1 || flags.redis !== undefined ? undefined : threads({ workers: flags.threads });
  const executor = flags.redis === undefined ? local : await redisExecutor(flags.redis, flags);
  const bar = progressBar();
  try {
    return await work({ executor, onProgress: bar.update });
  } finally {
    bar.clear();
    await executor?.close();
  }
}
