import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeTableFile } from '@tauline/io/node';
import { asColumns, regressionData, type Workload } from '../workload';

const root = join(import.meta.dirname, '../../..');
const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** Runs `tauline fit` as a process of its own. */
function fit(file: string, ...flags: string[]): { objective: number; megabytes: number } {
  const args = ['--import', REPORT_MEMORY, join(root, 'packages/cli/bin/tauline.js'), 'fit', file, '--json', ...flags];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return {
    objective: JSON.parse(stdout).statistics[0].objective,
    megabytes: Number(stderr.trim().split('\n').at(-1)) / 1024,
  };
}

export const workloads: Record<string, Workload> = {
  'csv-million': {
    target: 3,
    async prepare() {
      const folder = mkdtempSync(join(tmpdir(), 'tauline-bench-'));
      process.on('exit', () => rmSync(folder, { recursive: true }));
      const file = join(folder, 'million.csv');
      await writeTableFile(file, asColumns(regressionData(1_000_000, 10)));
      let peak = 0;
      return {
        async run() {
          const { objective, megabytes } = fit(file, '--formula', 'y ~ .');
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
      run: async () => fit(join(root, 'test-data/engel.csv'), '--formula', 'foodexp ~ income').objective,
      note: () => '(target 300 ms)',
    }),
  },
};
