import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { writeTableFile } from '@tauline/io/node';
import { fitByCommand, root, scratchFolder } from '../command';
import { middleRun } from '../first-call';
import { asColumns, regressionData, type PeerTiming, type Workload } from '../workload';

function emptyProcess(): PeerTiming {
  const began = performance.now();
  spawnSync(process.execPath, ['-e', '0']);
  return { name: 'empty Node', seconds: (performance.now() - began) / 1000 };
}

export const workloads: Record<string, Workload> = {
  'csv-million': {
    target: 3,
    async prepare() {
      const file = join(scratchFolder(), 'million.csv');
      await writeTableFile(file, asColumns(regressionData(1_000_000, 10)));
      let peak = 0;
      return {
        async run() {
          const { objective, megabytes } = fitByCommand(file, '--formula', 'y ~ .');
          peak = Math.max(peak, megabytes);
          return objective;
        },
        peers: {
          'read.csv+pfn': `d <- read.csv(${JSON.stringify(file)}); list(d, rq(y ~ ., data = d, method = "pfn"))`,
        },
        objective: 'sum(abs(value[[1]]$y - cbind(1, as.matrix(value[[1]][-1])) %*% coef(value[[2]]))) / 2',
        note: () => `the command peaks at ${peak.toFixed(0)} MB (target 600)`,
      };
    },
  },
  'small-command': {
    prepare: () => ({
      run: async () => fitByCommand(join(root, 'test-data/engel.csv'), '--formula', 'foodexp ~ income').objective,
      otherPeers: () => [middleRun(emptyProcess)],
    }),
    target: 0.5,
  },
};
