// Quantiles of a count y (Machado and Santos Silva 2005). With U uniform on [0, 1), Z = y + U is continuous, and its quantile is
// taken to be τ + exp(x'β). So β is the quantile regression of log max(Z − τ, ε) on x, averaged over several draws of U.
import { requireSolved, type DenseMatrix, type RunContext, type Solution, type SolverSession } from '@tauline/core';
import type { Uncertainty } from '@tauline/core';
import {
  clusterDependence,
  dependentSandwich,
  jointSandwich,
  levelBandwidth,
  LevelWarnings,
} from '@tauline/inference/internal';
import { positiveSpread, QuantileSandwich, residualBandwidth, type Grouping } from '@tauline/inference/internal';
import { Cholesky, multiply, product, scaleRows, toDense, type Random } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';

/** ε. Any value that lies under the fit gives the same fit. */
export const LEAST_EXCESS = 1e-5;
const BATCH = 5;

export interface Counts {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly offset: Float64Array;
  readonly weights?: Float64Array;
  readonly tau: readonly number[];
  readonly jitters: number;
}

function transformed({ y, offset }: Counts, noise: Float64Array, tau: number): Float64Array {
  const values = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) values[i] = Math.log(Math.max(y[i] + noise[i] - tau, LEAST_EXCESS)) - offset[i];
  return values;
}

/** Averages the fits of one jittered sample after another. */
export class JitteredFit {
  /** The estimates at each level, once every jitter has been added. */
  readonly estimates: Float64Array[];
  readonly #last: Solution[] = [];

  constructor(
    private readonly counts: Counts,
    private readonly session: SolverSession,
  ) {
    this.estimates = counts.tau.map(() => new Float64Array(counts.x.cols));
  }

  /** @returns whether the rows with weight determine every coefficient */
  addJitter(random: Random): boolean {
    const { y, weights, tau: levels, jitters } = this.counts;
    const noise = new Float64Array(y.length);
    for (let i = 0; i < noise.length; i++) noise[i] = random.uniform();
    levels.forEach((tau, k) => {
      const step = { y: transformed(this.counts, noise, tau), weights, tau, start: this.#last[k] };
      this.#last[k] = requireSolved(this.session.solve(step));
      this.estimates[k] = plus(this.estimates[k], this.#last[k].coefficients, 1 / jitters);
    });
    return this.#last.every(({ basis }) => basis.every((row) => row >= 0));
  }
}

export const jitteredDraw = defineBootstrap<Counts, Float64Array[]>({
  name: 'count-quantile-bootstrap',
  batch: BATCH,
  open(counts, runtime) {
    const session = runtime.openSolver({ x: counts.x }, { duals: false });
    return {
      draw(tools) {
        const fit = new JitteredFit({ ...counts, weights: tools.weights() }, session);
        for (let k = 0; k < counts.jitters; k++) if (!fit.addJitter(tools.random)) return null;
        return fit.estimates;
      },
      close: () => session.close(),
    };
  },
});

/**
 * The density of log(Z − τ) at the fit. That of Z at its quantile Q is the chance of the count ⌊Q⌋. Where counts are so
 * spread out that few rows hit theirs, it is the mean chance of the counts around it.
 */
function densitiesAt({ y }: Counts, excess: Float64Array, tau: number): Float64Array {
  const spread = positiveSpread(y.map((count, i) => count - excess[i]));
  const reach = Math.floor(residualBandwidth(tau, levelBandwidth(tau, y.length), spread) / 2);
  return y.map((count, i) => {
    const cell = Math.floor(tau + excess[i]);
    const own = Math.min(reach, cell);
    return Math.abs(count - cell) <= own ? excess[i] / (2 * own + 1) : 0;
  });
}

/** The sandwich of the average. A row's score is τ less the share of its jitters that lie under the fit. */
export function sandwich(
  counts: Counts,
  estimates: readonly Float64Array[],
  cluster: Grouping | undefined,
  context: RunContext,
): Uncertainty {
  const { x, y, offset, weights, tau: levels, jitters } = counts;
  const parts = new QuantileSandwich(x, weights);
  const warnings = new LevelWarnings();
  const random = context.random();
  // The spread of m jitters about their mean share p, which is √(p(1 − p)/m), is given a sign at random.
  const signs = y.map(() => (random.uniform() < 0.5 ? -1 : 1));
  const scored = levels.map((tau, k) => {
    const excess = plus(multiply(x, estimates[k]), offset).map(Math.exp);
    const hessian = parts.hessian(densitiesAt(counts, excess, tau));
    if (!hessian)
      warnings.add(
        'no-inference',
        'No standard errors at %: too few counts equal their fitted quantile. Try "bootstrap" inference.',
        tau,
      );
    const scores = y.map((count, i) => {
      const under = Math.max(0, Math.min(1, tau + excess[i] - count));
      return tau - under + signs[i] * Math.sqrt((under * (1 - under)) / jitters);
    });
    return hessian && { bread: product(parts.columns.basis, new Cholesky(hessian).inverse()), scores: () => scores };
  });
  warnings.flush(context.warn);
  const z = toDense(parts.columns.z);
  if (cluster) return dependentSandwich(clusterDependence(cluster), z, scored, context.warn);
  const perRow = scored.map((level) =>
    level ? { bread: level.bread, scores: scaleRows(z, level.scores()) } : undefined,
  );
  return { ...jointSandwich(perRow), df: x.rows - x.cols };
}
