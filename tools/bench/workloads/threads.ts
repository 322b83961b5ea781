import { tauline } from '@tauline/all';
import { bootstrap, type Bootstrap } from '@tauline/resample';
import { threads } from '@tauline/threads';
import { asColumns, regressionData, type Workload } from '../workload';

export const workloads: Record<string, Workload> = {
  'two-threads': {
    prepare() {
      const data = asColumns(regressionData(20_000, 10));
      const run = async (workers: number): Promise<[Bootstrap, number]> => {
        const [began, executor] = [performance.now(), workers > 1 ? threads({ workers }) : undefined];
        const result = await bootstrap(tauline, 'linear', data, { formula: 'y ~ .' }, { replicates: 500, executor });
        await executor?.close();
        return [result, performance.now() - began];
      };
      return {
        run: async () => void (await run(2)),
        async note() {
          const [[one, slow], [two, fast]] = [await run(1), await run(2)];
          return `${(slow / fast).toFixed(2)}× one thread (target 1.6); ${String(one.draws) === String(two.draws) ? 'same' : 'DIFFERENT'} numbers`;
        },
      };
    },
  },
};
