import { compound } from '@tauline/compound';
import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { multiply, Random } from '@tauline/numeric';
import { severity } from '@tauline/severity';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(compound).use(severity).use(econometric);
const size = { family: 'lognormal', mu: 5, sigma: 1.25 };
const periods = { count: { family: 'poisson', mean: 10 }, severity: size, replicates: 1e6 };
const predictors = 'x1 + x2 + x3 + x4 + x5';

/** A million rows of five regressors, with a response drawn from their linear predictor. */
function millionRows(draw: (predictor: number, random: Random) => number): Record<string, Float64Array> {
  const { x } = regressionData(1e6, 6);
  const random = new Random(2);
  return asColumns({ x, y: multiply(x, [0.5, 0.2, -0.2, 0.1, 0, 0.1]).map((predictor) => draw(predictor, random)) });
}

function poisson(mean: number, random: Random): number {
  let count = 0;
  for (let time = random.exponential(); time < mean; time += random.exponential()) count++;
  return count;
}

export const workloads: Record<string, Workload> = {
  compound: {
    target: 4,
    prepare: () => ({
      call: { simulation: 'compound', options: periods },
      run: async () => void (await tl.simulate('compound', periods)),
      setup: 'n <- 1e6',
      peers: { cumsum: '{ k <- rpois(n, 10); diff(c(0, cumsum(rlnorm(sum(k), 5, 1.25)))[c(0, cumsum(k)) + 1]) }' },
    }),
  },
  // Twenty times the losses of `compound`, in the same memory.
  'compound-dense': {
    prepare: () => ({
      run: async () =>
        void (await tl.simulate('compound', {
          count: { family: 'poisson', mean: 200 },
          severity: size,
          replicates: 1e6,
        })),
    }),
  },
  severity: {
    target: 3,
    prepare() {
      const columns = millionRows((predictor, random) => Math.min(5, Math.exp(predictor + random.normal())));
      const options = { formula: `y ~ ${predictors}`, family: 'lognormal', rightCensoring: 5 };
      return {
        run: async () => Number((await tl.fit('severity', columns, options)).statistics[0].minusTwoLogLikelihood),
        vectors: columns,
        peers: { survreg: `survival::survreg(survival::Surv(y, y < 5) ~ ${predictors}, dist = "lognormal")` },
        objective: '-2 * value$loglik[2]',
      };
    },
  },
  poisson: {
    target: 3,
    prepare() {
      const columns = millionRows((predictor, random) => poisson(Math.exp(predictor), random));
      return {
        run: async () =>
          -Number((await tl.fit('count', columns, { formula: `y ~ ${predictors}` })).statistics[0].logLikelihood),
        vectors: columns,
        peers: { glm: `glm(y ~ ${predictors}, family = poisson)` },
        objective: '-as.numeric(logLik(value))',
      };
    },
  },
};
