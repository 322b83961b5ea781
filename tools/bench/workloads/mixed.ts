import { createRuntime } from '@tauline/core';
import { mixed } from '@tauline/mixed';
import { Random } from '@tauline/numeric';
import { asColumns, regressionData, type Workload } from '../workload';

function clustered(method: 'lqmm' | 'em' | 'koenker', clusters: number, target?: number): Workload {
  return {
    target,
    prepare() {
      const { x, y: plain } = regressionData(10 * clusters, 3);
      const effects = new Random(2).normals(new Float64Array(clusters));
      const id = plain.map((_, i) => Math.floor(i / 10));
      const y = plain.map((value, i) => value + effects[id[i]]);
      const data = { ...asColumns({ x, y }), id };
      const tl = createRuntime().use(mixed);
      const options = { formula: 'y ~ x1 + x2 + (1 | id)', method, ...(method === 'koenker' && { lambda: 1 }) };
      return {
        async run() {
          await tl.fit('mixed', data, { ...options, inference: 'none' });
        },
        note: () => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
        ...(method === 'lqmm' && {
          vectors: { x: x.data, y, id },
          setup: 'suppressMessages(library(lme4)); z <- matrix(x, length(y))[, -1]',
          peers: { lmer: 'lmer(y ~ z + (1 | id))' },
        }),
      };
    },
  };
}

export const workloads = {
  'lqmm-2000': clustered('lqmm', 2000),
  'lqmm-20000': clustered('lqmm', 20_000, 0.2),
  'mixed-em-2000': clustered('em', 2000),
  'mixed-em-20000': clustered('em', 20_000),
  'koenker-2000': clustered('koenker', 2000),
  'koenker-20000': clustered('koenker', 20_000),
};
