import { createRuntime } from '@tauline/core';
import { checkLoss, multiply, takeRows } from '@tauline/numeric';
import { penalized } from '@tauline/penalized';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(penalized);
const slope = (j: number): number => (j === 0 ? 1 : 1.5 * Number(j <= 10));

export const workloads: Record<string, Workload> = {
  lasso: {
    target: 10,
    prepare() {
      const data = regressionData(300, 1000, slope);
      const columns = asColumns(data);
      const options = { formula: 'y ~ .', lambda: 0.06, standardize: false };
      return {
        call: { model: 'penalized', data: columns, options },
        run: async () => (await tl.fit('penalized', columns, options)).statistics[0].objective ?? NaN,
        vectors: { x: data.x.data, y: data.y },
        setup: 'x <- matrix(x, 300)',
        peers: { 'rq.fit.lasso': 'rq.fit.lasso(x, y, 0.5, lambda = c(0, rep(2 * 300 * 0.06, 999)))$coefficients' },
        objective: 'mean(abs(y - x %*% value)) / 2 + 0.06 * sum(abs(value[-1]))',
      };
    },
  },
  // The objective is the check loss on 2,000 further rows.
  lassocv: {
    target: 2,
    prepare() {
      const all = regressionData(2500, 1000, slope);
      const [train, test] = [
        [0, 500],
        [500, 2500],
      ].map(([from, to]) => ({
        x: takeRows(
          all.x,
          Array.from({ length: to - from }, (_, i) => from + i),
        ),
        y: all.y.slice(from, to),
      }));
      const columns = asColumns(train);
      const options = { formula: 'y ~ .', smoothing: 'gaussian', folds: 5, pathLength: 50 } as const;
      return {
        call: { model: 'penalized', data: columns, options },
        async run() {
          const fit = await tl.fit('penalized', columns, options);
          const predicted = multiply(
            test.x,
            fit.coefficients.map(({ estimate }) => estimate ?? 0),
          );
          return (
            checkLoss(
              test.y.map((value, i) => value - predicted[i]),
              0.5,
            ) / 2000
          );
        },
        vectors: { x: train.x.data, y: train.y, newX: test.x.data, newY: test.y },
        setup: 'z <- matrix(x, 500)[, -1]; newX <- matrix(newX, 2000); set.seed(1)',
        peers: { 'conquer.cv.reg': 'conquer::conquer.cv.reg(z, y, tau = 0.5, kfolds = 5, numLambda = 50)' },
        objective: 'mean(abs(newY - newX %*% (if (is.null(value$coeff.min)) value$coeff else value$coeff.min))) / 2',
      };
    },
  },
  'lassocv-exact': {
    prepare: () => ({
      call: { model: 'penalized', data: asColumns(regressionData(500, 1000, slope)), options: { formula: 'y ~ .' } },
    }),
  },
  lassopath: {
    prepare() {
      const columns = asColumns(regressionData(500, 20_000, slope));
      let points = 0;
      return {
        async run() {
          points = (await tl.fit('penalized', columns, { formula: 'y ~ .', lambda: 'hbic' })).tables.path.rowCount;
        },
        note: () => `${points} values of λ; peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
      };
    },
  },
};
