import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { Random } from '@tauline/numeric';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(econometric);
const ROWS = 1e6;
const FRAME = 'd <- data.frame(y, matrix(x, length(y))[, -1]); f <- reformulate(names(d)[-1], "y")';
const note = (): string => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`;

export const workloads: Record<string, Workload> = {
  'panel-random': {
    target: 5,
    prepare() {
      const { x, y: plain } = regressionData(ROWS, 11);
      const effects = new Random(2).normals(new Float64Array(ROWS / 20));
      const [id, t] = [plain.map((_, i) => Math.floor(i / 20)), plain.map((_, i) => i % 20)];
      const y = plain.map((value, i) => value + effects[id[i]]);
      const data = { ...asColumns({ x, y }), id, t };
      return {
        run: async () =>
          void (await tl.fit('panel', data, { formula: 'y ~ .', cluster: 'id', time: 't', effects: 'random' })),
        note,
        vectors: { x: x.data, y, id, t },
        setup: `suppressMessages(library(plm)); ${FRAME}; d$id <- as.integer(id); d$t <- as.integer(t)`,
        peers: { plm: 'plm(f, d, index = c("id", "t"), model = "random", random.method = "amemiya")' },
      };
    },
  },
};
