import { join } from 'node:path';
import { writeTableFile } from '@tauline/io/node';
import { fitByCommand, scratchFolder } from '../command';
import { asColumns, regressionData, type Workload } from '../workload';

const SHARD_ROWS = 250_000;

/** The command, on Arrow files of 10 columns. They take 20 MB of disk each. */
function sharded(shards: number, method: string): Workload {
  return {
    async prepare() {
      const folder = scratchFolder();
      for (let k = 1; k <= shards; k++) {
        await writeTableFile(join(folder, `${k}.arrow`), asColumns(regressionData(SHARD_ROWS, 10, undefined, k)));
      }
      const flags = ['--model', 'distributed', '--method', method, '--formula', 'y ~ .', '--threads', '1'];
      let last: Record<string, number> = {};
      return {
        run: async () => void (last = fitByCommand(join(folder, '*.arrow'), ...flags)),
        note: () =>
          `the command peaks at ${last.megabytes.toFixed(0)} MB (target 1500); ${last.rounds} rounds, ${last.bytes} bytes`,
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  'shards-20': sharded(20, 'multi-round'),
  'shards-200': sharded(200, 'multi-round'),
  'shards-200-exact': sharded(200, 'exact'),
};
