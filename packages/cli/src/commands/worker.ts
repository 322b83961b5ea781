import type { Command } from 'commander';
import type { Invocation } from '../invocation';
import { REDIS_HELP, redisAddress } from '../redis';
import { printable } from '../terminal';

interface WorkerFlags {
  readonly redis: string;
  readonly data?: string;
  readonly memory?: number;
}

async function runWorker({ redis, data, memory }: WorkerFlags, { runtime }: Invocation): Promise<void> {
  const { startWorker } = await import('@tauline/bullmq');
  const onNotice = (message: string): void => console.error(printable(message));
  const worker = await startWorker(runtime, { ...redisAddress(redis), data, memory, onNotice });
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  onNotice(`Ready for work from ${worker.address}${data === undefined ? '' : `, with the shards in "${data}"`}.`);
  await stopped;
  await worker.close();
}

export function workerCommand(program: Command, invocation: Invocation): void {
  program
    .command('worker')
    .description('Do the work of fits and simulations that are run with --redis.')
    .requiredOption('--redis <url>', `The server: ${REDIS_HELP}`)
    .option('--data <folder>', 'The folder of shards. Nothing outside it is read.')
    .option('--memory <megabytes>', 'How much of the shards to keep loaded between rounds. Default: 512.', Number)
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.')
    .action((flags) => runWorker(flags, invocation));
}
