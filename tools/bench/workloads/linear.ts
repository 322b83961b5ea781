import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(linear);

const bootstrap: Workload = {
  target: 5,
  prepare() {
    const { x, y } = regressionData(10_000, 10);
    const data = asColumns({ x, y });
    const start = 'rq.fit.fnb(x, y, 0.5)$coefficients';
    const options = { formula: 'y ~ .', inference: 'bootstrap', replicates: 200 } as const;
    return {
      call: { model: 'linear', data, options },
      run: async () => void (await tl.fit('linear', data, options)),
      vectors: { x: x.data, y },
      setup: 'n <- length(y); x <- matrix(x, n)',
      peers: {
        pxy: `boot.rq.pxy(x, y, matrix(sample(n, n * 200, TRUE), n), 0.5, ${start})`,
        pwxy: `boot.rq.pwxy(x, y, 0.5, ${start}, R = 200)`,
      },
    };
  },
};

/** Both use conquer's default bandwidth and a like tolerance, and are judged by the smoothed loss that they reach. */
const smoothed: Workload = {
  target: 4,
  prepare() {
    const { x, y } = regressionData(100_000, 100);
    const data = asColumns({ x, y });
    const bandwidth = Math.max(0.05, ((99 + Math.log(x.rows)) / x.rows) ** 0.4);
    const options = { formula: 'y ~ .', tau: 0.7, bandwidth, tolerance: 5e-5, inference: 'none' } as const;
    return {
      call: { model: 'smoothed', data, options },
      run: async () => Number((await tl.fit('smoothed', data, options)).statistics[0].objective),
      vectors: { x: x.data, y },
      setup: `x <- matrix(x, length(y)); z <- x[, -1]; h <- ${bandwidth}`,
      peers: { conquer: 'conquer::conquer(z, y, 0.7, h = h)$coeff' },
      objective: '{ r <- y - x %*% value; sum(r * (0.7 - pnorm(-r / h)) + h * dnorm(r / h)) }',
    };
  },
};

export const workloads = { bootstrap, smoothed };
