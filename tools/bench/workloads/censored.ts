import { censored } from '@tauline/censored';
import { createRuntime } from '@tauline/core';
import { multiply, Random, sum } from '@tauline/numeric';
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
      const options = { formula: 'Surv(y, event) ~ .', method, pathLevels: grid, inference: 'none' } as const;
      return {
        run: async () => void (await tl.fit('censored', data, options)),
        note: () => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
        ...(target && {
          call: { model: 'censored', data, options },
          vectors: { x: x.data, y, event },
          setup: 'z <- matrix(x, length(y))[, -1]',
          peers: { crq: peer },
        }),
      };
    },
  };
}

/** Local fits at 100 points, with a quarter of the rows censored. R is handed its censoring weights; we estimate them. */
function varying(bandwidth: number): Workload {
  return {
    target: 5,
    prepare() {
      const { x, y: latent } = regressionData(10_000, 3);
      const random = new Random(2);
      const u = latent.map(() => 2 * random.uniform());
      const limit = latent.map(() => 3 + 4 * random.normal());
      const y = latent.map((value, i) => Math.min(limit[i], value + Math.sin(3 * u[i]) * x.data[x.rows + i]));
      const event = y.map((value, i) => Number(value < limit[i]));
      const data = { ...asColumns({ x, y }), event, u };
      const tl = createRuntime().use(censored);
      const options = {
        formula: 'Surv(y, event) ~ x1 + x2',
        modifier: 'u',
        bandwidth,
        at: [u.reduce((a, b) => Math.min(a, b))],
      };
      return {
        async run() {
          const { tables } = await tl.fit('varying-coefficient', data, { ...options, inference: 'none' });
          return sum(tables.windows.numbers('objective'));
        },
        vectors: { x: x.data, y, event, u },
        setup: `x <- matrix(x, length(y)); km <- survival::survfit(survival::Surv(y, 1 - event) ~ 1, timefix = FALSE)
          omega <- ifelse(event == 1, 1 / stepfun(km$time, c(1, km$surv), right = TRUE)(y), 0)
          local <- function(method) sum(sapply(seq(min(u), max(u), length.out = 100), function(at) {
            w <- omega * 0.75 * (1 - ((u - at) / ${bandwidth})^2); near <- w > 0
            z <- cbind(x[near, ], x[near, ] * (u[near] - at))
            sum(w[near] * abs(rq(y[near] ~ 0 + z, weights = w[near], method = method)$residuals)) / 2
          }))`,
        peers: { br: 'local("br")', fn: 'local("fn")' },
        objective: 'value',
      };
    },
  };
}

export const workloads = {
  varying: varying(0.3),
  'varying-narrow': varying(0.1),
  portnoy: path('portnoy', 10_000, 99, 10),
  penghuang: path('peng-huang', 10_000, 80, 5),
  'portnoy-million': path('portnoy', 1e6, 99),
  'penghuang-million': path('peng-huang', 1e6, 80),
};
