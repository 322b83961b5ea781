import {
  defineTask,
  type FactorColumn,
  type ProblemStep,
  type RunContext,
  type Solution,
  type SolverSession,
  type Task,
} from '@tauline/core';
import {
  column,
  isSparse,
  multiply,
  multiplyTransposed,
  PanelMatrix,
  type Matrix,
  type Random,
} from '@tauline/numeric';
import { drawWeights, type WeightScheme } from '@tauline/resample';
import { quantileProcess } from '@tauline/solvers';
import type { LevelSolver, Settings } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { DrawBand, rowsNear, type NearRows } from './draw-band';
import { rootOfDraws, type Spread } from './spread';

/** The coefficients at each level, or nothing if the draw left some undetermined. */
export type Draw = Float64Array[] | null;

export interface Resampled {
  readonly x: Matrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly cluster?: FactorColumn;
}

interface Plan extends Resampled {
  readonly scheme: NonNullable<LinearOptions['scheme']>;
  readonly settings: Settings;
  readonly fits: readonly Pick<Solution, 'tau' | 'coefficients' | 'basis'>[];
  /** For schemes that only reweight: the rows near each fit, where they are few enough to help. */
  readonly nearRows?: readonly (NearRows | null)[];
  /** For Heqf: the coefficients at equally spaced levels. */
  readonly process?: readonly Float64Array[];
}

/** Draws in a task. It is fixed, so that results do not depend on the executor. */
const BATCH = 25;

export function resampledWeights(
  { y, weights, cluster }: Resampled,
  scheme: WeightScheme,
  random: Random,
): Float64Array {
  const drawn = drawWeights(scheme, y.length, random, cluster);
  if (weights) for (let i = 0; i < drawn.length; i++) drawn[i] *= weights[i];
  return drawn;
}

/** One draw, as the problem that it poses at each level. */
function drawProblem(plan: Plan, random: Random): (fit: Plan['fits'][number]) => ProblemStep {
  const { x, y, weights, scheme, process = [] } = plan;
  const weight = (i: number): number => (weights ? weights[i] : 1);
  if (scheme === 'pairs' || scheme === 'multiplier') {
    const drawn = resampledWeights(plan, scheme, random);
    return () => ({ y, weights: drawn });
  }
  const uniforms = y.map(() => random.uniform());
  if (scheme === 'parzen') {
    return ({ tau = NaN }) => {
      const signs = uniforms.map((u, i) => weight(i) * (Number(u < tau) - tau));
      return { y, weights, linear: multiplyTransposed(x, signs) };
    };
  }
  if (scheme === 'residual') {
    return ({ coefficients }) => {
      const fitted = multiply(x, coefficients);
      const borrowed = (from: number, to: number): number => ((y[from] - fitted[from]) * weight(from)) / weight(to);
      return { weights, y: fitted.map((value, i) => value + borrowed(Math.floor(uniforms[i] * y.length), i)) };
    };
  }
  const response = new Float64Array(y.length);
  const chosen = Array.from(uniforms, (u) => process[Math.floor(u * process.length)]);
  for (let j = 0; j < x.cols; j++) {
    if (!isSparse(x)) column(x, j).forEach((value, i) => (response[i] += value * chosen[i][j]));
    else
      for (let k = x.colStart[j]; k < x.colStart[j + 1]; k++)
        response[x.rowIndex[k]] += x.values[k] * chosen[x.rowIndex[k]][j];
  }
  return () => ({ y: response, weights });
}

export const bootstrapTask = defineTask({
  name: 'linear-bootstrap',
  run(plan: Plan, count: number, { runtime, random }): Draw[] {
    const { x, y, fits, nearRows } = plan;
    const settings = { ...plan.settings, history: false, duals: false };
    const panels = nearRows && !isSparse(x) ? new PanelMatrix(x, { spare: x.rows }) : undefined;
    const work = panels?.space.take(x.rows);
    const bands = fits.map(
      (fit, k) => panels && work && nearRows?.[k] && new DrawBand(panels, work, y, nearRows[k], fit, runtime, settings),
    );
    let session: SolverSession | undefined;
    try {
      return Array.from({ length: count }, () => {
        const problem = drawProblem(plan, random);
        const solved = fits.map((fit, k) => {
          const step = { ...problem(fit), tau: fit.tau, start: fit };
          return (
            (step.weights && bands[k]?.solve(step.weights)) ??
            (session ??= runtime.openSolver({ x }, settings)).solve(step)
          );
        });
        const sound = solved.every(
          ({ status, basis }) => ['optimal', 'not-unique'].includes(status) && basis.every((i) => i >= 0),
        );
        return sound ? solved.map(({ coefficients }) => coefficients) : null;
      });
    } finally {
      for (const open of [session, ...bands]) open?.close();
      panels?.release();
    }
  },
});

/** Whether a change in the coefficients is only rounding error of theirs. */
export function isRoundoff(regression: Regression, coefficients: Float64Array): (change: Float64Array) => boolean {
  return (change) => regression.roundoff(change) <= 1e-12 * regression.roundoff(coefficients);
}

/** Runs a task's draws in batches, and turns them into a covariance. */
export async function spreadOfDraws<Shared extends { readonly fits: readonly { coefficients: Float64Array }[] }>(
  task: Task<Shared, number, Draw[]>,
  shared: Shared,
  regression: Regression,
  replicates: number,
  context: RunContext,
): Promise<Spread> {
  const batches = Array.from({ length: Math.ceil(replicates / BATCH) }, (_, k) =>
    Math.min(BATCH, replicates - k * BATCH),
  );
  const draws = (await context.map(task, shared, batches, 'bootstrap')).flat().filter((draw) => draw !== null);
  if (draws.length < replicates) {
    const cause = 'they had no fit, as when a rare factor level is not drawn. Multiplier weights keep every row';
    context.warn('lost-draws', `Lost ${replicates - draws.length} of ${replicates} draws: ${cause}.`);
  }
  const clusters = regression.design.cluster?.levels.length ?? Infinity;
  if (clusters < 20)
    context.warn('unreliable-inference', `Standard errors from only ${clusters} clusters tend to be too small.`);
  const roots = shared.fits.map(({ coefficients }, k) =>
    rootOfDraws(
      draws.map((draw) => draw[k]),
      isRoundoff(regression, coefficients),
    ),
  );
  if (roots.includes(null)) {
    const cause =
      draws.length < 2 ? 'too few draws are left' : 'every draw gives the same fit, as happens with heavy ties';
    context.warn('no-inference', `Some standard errors are missing: ${cause}.`);
  }
  return { roots, joint: 'same-draws' };
}

/** The process at equally spaced levels: from the exact one while that is cheap. */
async function evenProcess(solver: LevelSolver): Promise<Float64Array[]> {
  const { x, y, weights, rows } = solver.regression;
  const count = rows > 1000 ? 1000 : 10_000;
  const levels = Array.from({ length: count }, (_, k) => (k + 0.5) / count);
  if (rows > 1000) return (await solver.solveAll(levels)).map(({ coefficients }) => coefficients);
  const { tau, coefficients } = quantileProcess({ x, y, weights });
  const steps = Array.from(tau, (_, k) => column(coefficients, k).slice());
  let at = 0;
  return levels.map((level) => {
    while (tau[at + 1] <= level) at++;
    return steps[at];
  });
}

/** Each draw is solved exactly, starting from the fit of all the rows. */
export async function bootstrap(
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
): Promise<Spread> {
  const { regression, settings, context } = solver;
  const { x, y, weights, design } = regression;
  const { scheme = 'pairs', replicates } = options;
  const fits = solutions.map(({ tau, coefficients, basis }) => ({ tau, coefficients, basis }));
  const process = scheme === 'heqf' ? await evenProcess(solver) : undefined;
  const reweights = (scheme === 'pairs' || scheme === 'multiplier') && !design.cluster;
  const banded =
    reweights && settings.preprocess !== false && !isSparse(x) && fits.length <= 10 && x.rows > 200 * x.cols;
  const nearRows = banded ? rowsNear(x, y, fits) : undefined;
  const plan: Plan = { x, y, weights, cluster: design.cluster, scheme, settings, fits, process, nearRows };
  return spreadOfDraws(bootstrapTask, plan, regression, replicates, context);
}
