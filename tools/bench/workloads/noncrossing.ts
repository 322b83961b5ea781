import { createRuntime } from '@tauline/core';
import { noncrossing } from '@tauline/noncrossing';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(noncrossing);
const tau = Array.from({ length: 19 }, (_, k) => (k + 1) / 20);

export const workloads: Record<string, Workload> = {
  // R's fits are separate, and they cross. The joint programme may take three times as long.
  noncrossing: {
    target: 1 / 3,
    prepare() {
      const data = regressionData(10_000, 11);
      const columns = asColumns(data);
      return {
        run: async () => void (await tl.fit('noncrossing', columns, { formula: 'y ~ .', tau, inference: 'none' })),
        vectors: { x: data.x.data, y: data.y },
        setup: 'x <- matrix(x, 10000)',
        peers: { 'rq.fit.fnb': 'for (tau in 1:19 / 20) rq.fit.fnb(x, y, tau)' },
        note: () => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
      };
    },
  },
};
