import type { Workload } from '../workload';
import { COVARIATES, DEFAULT_ROWS, defaultColumns, type DefaultCase } from './default-case';

const formula = `y ~ ${COVARIATES}`;

export const cases: readonly DefaultCase[] = ['linear', 'smoothed', 'distribution', 'conformal'].map((model) => ({
  model,
  options: { formula },
}));

export const workloads: Record<string, Workload> = {
  /** Its peer is the yardstick for every model's defaults, which should take at most twice as long. */
  'default-linear': {
    prepare() {
      const data = defaultColumns({ model: 'linear', options: { formula } });
      return {
        call: { model: 'linear', data, options: { formula } },
        vectors: data,
        setup: `x <- cbind(rep(1, ${DEFAULT_ROWS}), x1, x2, x3, x4, x5)`,
        peers: { '200×fnb': 'for (k in 1:200) rq.fit.fnb(x, y, 0.5)' },
      };
    },
  },
};
