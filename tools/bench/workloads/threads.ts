import { tauline } from '@tauline/all';
import type { Executor } from '@tauline/core';
import { bootstrap } from '@tauline/resample';
import { threads } from '@tauline/threads';
import { asColumns, regressionData, type Workload } from '../workload';

export const workloads: Record<string, Workload> = {
  'two-threads': {
    prepare() {
      const data = asColumns(regressionData(20_000, 10));
      const time = async (executor?: Executor): Promise<{ draws: string; took: number }> => {
        const began = performance.now();
        const { draws } = await bootstrap(tauline, 'linear', data, { formula: 'y ~ .' }, { replicates: 500, executor });
        return { took: performance.now() - began, draws: String(draws) };
      };
      return {
        run: async () => void (await time()),
        async note() {
          const executor = threads({ workers: 2 });
          const one = await time();
          const fresh = await time(executor);
          const warm = await time(executor);
          await executor.close();
          const [first, second] = [fresh, warm].map(({ took }) => (one.took / took).toFixed(2));
          return `${first}× on two new threads, ${second}× on used ones (target 1.6); ${one.draws === fresh.draws ? 'same' : 'DIFFERENT'} numbers`;
        },
      };
    },
  },
};
