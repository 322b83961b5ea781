import { createRuntime, type Fit } from '@tauline/core';
import { kernel } from '@tauline/kernel';
import { checkLoss, Random, type DenseMatrix } from '@tauline/numeric';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(kernel);

/** The standard covariates, with a wave in the first and a parabola in the last. */
function waveData(rows: number, covariates: number): { x: DenseMatrix; y: Float64Array } {
  const { x, y } = regressionData(rows, covariates + 1);
  const random = new Random(2);
  return {
    x,
    y: y.map(
      (_, i) => Math.sin(2 * x.data[rows + i]) + 0.5 * x.data[covariates * rows + i] ** 2 + 0.3 * random.normal(),
    ),
  };
}

/** One fit beside kqr. The objective is the primal value. */
function exact(rows: number, covariates: number): Workload {
  return {
    target: 10,
    prepare() {
      const data = waveData(rows, covariates);
      const columns = asColumns(data);
      const options = { formula: 'y ~ .', tau: 0.7, C: 10, bandwidth: Math.sqrt(covariates / 2), standardize: false };
      return {
        call: { model: 'kernel', data: columns, options },
        run: async () => (await tl.fit('kernel', columns, options)).statistics[0].objective ?? NaN,
        vectors: { x: data.x.data, y: data.y },
        setup: `suppressMessages(library(kernlab)); x <- matrix(x, ${rows})[, -1, drop = FALSE]; k <- rbfdot(1 / ${covariates})`,
        peers: { kqr: 'kqr(x, y, tau = 0.7, C = 10, kernel = "rbfdot", kpar = kpar(k), scaled = FALSE)' },
        objective:
          '{ g <- kernelMatrix(k, x) %*% alpha(value); r <- y - g + b(value); sum(alpha(value) * g) / 2 + 10 * sum(r * (0.7 - (r < 0))) }',
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  kernel: exact(1500, 2),
  kernelwide: exact(1000, 5),
  kerneljoint: {
    prepare() {
      const columns = asColumns(waveData(2000, 1));
      return {
        run: async () =>
          void (await tl.fit('kernel', columns, { formula: 'y ~ .', C: 100, gamma: 0.01, bandwidth: 'distance' })),
      };
    },
  },
  kernellowrank: {
    prepare() {
      const data = waveData(100_000, 5);
      const columns = asColumns(data);
      let last: Fit;
      return {
        run: async () =>
          void (last = await tl.fit('kernel', columns, { formula: 'y ~ .', C: 1, bandwidth: 2, rank: 200 })),
        note() {
          const [fitted] = last.predict(columns).quantiles;
          const loss =
            checkLoss(
              data.y.map((value, i) => value - fitted[i]),
              0.5,
            ) / fitted.length;
          return `mean loss ${loss.toPrecision(4)}; trace left out ${Number(last.statistics[0].traceOmitted).toPrecision(2)}`;
        },
      };
    },
  },
};
