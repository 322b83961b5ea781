import { createRuntime } from '@tauline/core';
import { kernel } from '@tauline/kernel';
import { checkLoss, Random, type DenseMatrix } from '@tauline/numeric';
import { asColumns, type Workload } from '../workload';

const tl = createRuntime().use(kernel);

/** An intercept and normal covariates, with a wave in the first and noise that grows with the last. */
function waveData(rows: number, covariates: number): { x: DenseMatrix; y: Float64Array } {
  const random = new Random(1);
  const data = random.normals(new Float64Array(rows * (covariates + 1))).fill(1, 0, rows);
  const y = Float64Array.from({ length: rows }, (_, i) => Math.sin(2 * data[rows + i]) + 0.3 * (1 + Math.abs(data[covariates * rows + i])) * random.normal());
  return { x: { rows, cols: covariates + 1, data }, y };
}

/** One median fit beside kqr. The objective is the primal value. */
function exact(rows: number, covariates: number): Workload {
  return {
    target: 10,
    prepare() {
      const data = waveData(rows, covariates);
      const columns = asColumns(data);
      const options = { formula: 'y ~ .', C: 10, bandwidth: Math.sqrt(covariates / 2), standardize: false };
      return {
        run: async () => (await tl.fit('kernel', columns, options)).statistics[0].objective ?? NaN,
        vectors: { x: data.x.data, y: data.y },
        setup: `suppressMessages(library(kernlab)); x <- matrix(x, ${rows})[, -1, drop = FALSE]; k <- rbfdot(1 / ${covariates})`,
        peers: { kqr: 'kqr(x, y, tau = 0.5, C = 10, kernel = "rbfdot", kpar = kpar(k), scaled = FALSE)' },
        objective: '{ g <- kernelMatrix(k, x) %*% alpha(value); sum(alpha(value) * g) / 2 + 5 * sum(abs(y - g + b(value))) }',
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  kernel: exact(1000, 5),
  kernelcurve: exact(1000, 1),
  kerneljoint: {
    prepare() {
      const columns = asColumns(waveData(2000, 1));
      return { run: async () => void (await tl.fit('kernel', columns, { formula: 'y ~ .', C: 100, gamma: 0.01, bandwidth: 'distance' })) };
    },
  },
  kernellowrank: {
    prepare() {
      const data = waveData(100_000, 5);
      const columns = asColumns(data);
      const fit = () => tl.fit('kernel', columns, { formula: 'y ~ .', C: 1, bandwidth: 2, rank: 200 });
      let last: Awaited<ReturnType<typeof fit>>;
      return {
        run: async () => void (last = await fit()),
        note() {
          const [fitted] = last.predict(columns).quantiles;
          const loss = checkLoss(data.y.map((value, i) => value - fitted[i]), 0.5) / fitted.length;
          return `mean loss ${loss.toPrecision(4)}; trace left out ${Number(last.statistics[0].traceOmitted).toPrecision(2)}`;
        },
      };
    },
  },
};
