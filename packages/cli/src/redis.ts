import type { Executor } from '@tauline/core';
import type { Command } from 'commander';

export interface RedisFlags {
  readonly redis?: string;
  readonly redisTimeout?: number;
}

export const REDIS_HELP =
  'redis://host:port, or rediss:// for TLS. A password goes in the URL or in TAULINE_REDIS_PASSWORD.';

export function addRedisFlags(command: Command): Command {
  return command
    .option('--redis <url>', `Run long work on the workers of this server: ${REDIS_HELP}`)
    .option('--redis-timeout <seconds>', 'How long to wait for Redis or a worker. Default: 15.', Number);
}

export function redisAddress(url: string): { url: string; password?: string } {
  return { url, password: process.env.TAULINE_REDIS_PASSWORD || undefined };
}

export async function redisExecutor(url: string, { redisTimeout }: RedisFlags): Promise<Executor> {
  const { bullmq } = await import('@tauline/bullmq');
  return bullmq({ ...redisAddress(url), timeout: redisTimeout });
}
