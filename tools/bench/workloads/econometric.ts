import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { Random } from '@tauline/numeric';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(econometric);
const ROWS = 1e6;
const FRAME = 'd <- data.frame(y, matrix(x, length(y))[, -1]); f <- reformulate(names(d)[-1], "y")';

export const workloads: Record<string, Workload> = {
  'panel-random': {
    target: 5,
    prepare() {
      const { x, y: plain } = regressionData(ROWS, 11);
      const effects = new Random(2).normals(new Float64Array(ROWS / 20));
      const id = plain.map((_, i) => Math.floor(i / 20));
      const t = plain.map((_, i) => i % 20);
      const y = plain.map((value, i) => value + effects[id[i]]);
      const data = { ...asColumns({ x, y }), id, t };
      return {
        run: async () =>
          void (await tl.fit('panel', data, { formula: 'y ~ .', cluster: 'id', time: 't', effects: 'random' })),
        vectors: { x: x.data, y, id, t },
        setup: `suppressMessages(library(plm)); ${FRAME}; d$id <- as.integer(id); d$t <- as.integer(t)`,
        peers: { plm: 'plm(f, d, index = c("id", "t"), model = "random", random.method = "amemiya")' },
      };
    },
  },
  tobit: {
    target: 3,
    prepare() {
      const { x, y: latent } = regressionData(ROWS, 11);
      const y = latent.map((value) => Math.max(0, value));
      const data = asColumns({ x, y });
      return {
        run: async () =>
          -Number((await tl.fit('limited', data, { formula: 'y ~ .', leftCensoring: 0 })).statistics[0].logLikelihood),
        vectors: { x: x.data, y },
        setup: `suppressMessages(library(AER)); ${FRAME}`,
        peers: { tobit: 'tobit(f, data = d)' },
        // The peer's own log likelihood caps the terms of far outliers, so it is worked out again from the estimates.
        objective:
          '{ m <- value$linear.predictors; s <- value$scale; -sum(ifelse(y > 0, dnorm(y, m, s, TRUE), pnorm(0, m, s, log.p = TRUE))) }',
      };
    },
  },
};
