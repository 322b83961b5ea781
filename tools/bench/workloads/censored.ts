import { censored } from '@tauline/censored';
import { createRuntime } from '@tauline/core';
import { multiply, Random } from '@tauline/numeric';
import { asColumns, regressionData, type Workload } from '../workload';

function path(method: 'portnoy' | 'peng-huang', rows: number, levels: number, target?: number): Workload {
  return {
    target,
    prepare() {
      const { x, y: latent } = regressionData(rows, 5);
      const random = new Random(2);
      const limit = multiply(x, [1, 1, 1, 1, 1]).map((value) => value + 2 + 2 * random.normal());
      const y = latent.map((value, i) => Math.min(value, limit[i]));
      const event = latent.map((value, i) => Number(value <= limit[i]));
      const grid = Array.from({ length: levels }, (_, k) => (k + 1) / 100);
      const data = { ...asColumns({ x, y }), event };
      const tl = createRuntime().use(censored);
      const peer = `crq(survival::Surv(y, event) ~ z, method = "${method === 'portnoy' ? 'Portnoy' : 'PengHuang'}", grid = 1:${levels} / 100)`;
      return {
        async run() {
          await tl.fit('censored', data, { formula: 'Surv(y, event) ~ .', method, grid, inference: 'none' });
        },
        note: () => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
        ...(target && {
          vectors: { x: x.data, y, event },
          setup: 'z <- matrix(x, length(y))[, -1]',
          peers: { crq: peer },
        }),
      };
    },
  };
}

export const workloads = {
  portnoy: path('portnoy', 10_000, 99, 10),
  penghuang: path('peng-huang', 10_000, 80, 5),
  'portnoy-million': path('portnoy', 1e6, 99),
  'penghuang-million': path('peng-huang', 1e6, 80),
};
