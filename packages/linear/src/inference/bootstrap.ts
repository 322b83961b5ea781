import type { ProblemMatrices, ProblemStep, RunContext, Solution, SolverSession, Uncertainty } from '@tauline/core';
import { quantileScores } from '@tauline/inference/internal';
import { column, isSparse, multiply, multiplyTransposed, PanelMatrix, type Matrix } from '@tauline/numeric';
import { defineBootstrap, drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import type { BootstrapTask, DrawTools, Units } from '@tauline/resample/internal';
import { quantileProcess } from '@tauline/solvers';
import type { LevelSolver, Settings } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { DrawBand, rowsNear, type NearRows } from './draw-band';
import { wildSizes } from './wild';

/** The draws that share a solver. */
export const BATCH = 25;
/** Draws are solved on a band of rows near the fit when there are this many rows for each column, at few levels. */
const BAND = { rowsPerColumn: 200, mostLevels: 10 };
/** Up to this many rows, the exact process is cheaper than fits on a grid. */
const MOST_PROCESS_ROWS = 1000;

/** What the driver draws for a scheme, if not pairs. */
const UNIT_SCHEMES: Readonly<Record<string, Units['scheme']>> = {
  multiplier: 'multiplier',
  'wild-gradient': 'wild',
  'rao-wu': 'rao-wu',
};

/** The coefficients of one draw at each level. */
export interface Refit {
  readonly index: number;
  readonly estimates: Float64Array[];
}

interface Plan {
  readonly x: Matrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly constraints?: Omit<ProblemMatrices, 'x'>;
  readonly scheme: NonNullable<LinearOptions['scheme']>;
  readonly settings: Settings;
  readonly fits: readonly Pick<Solution, 'tau' | 'coefficients' | 'basis'>[];
  /** For schemes that only reweight: the rows near each fit, where they are few enough to help. */
  readonly nearRows?: readonly (NearRows | null)[];
  /** For Heqf: the coefficients at equally spaced levels. */
  readonly process?: readonly Float64Array[];
  /** For the wild gradient: each row's score at each level. */
  readonly scores?: readonly Float64Array[];
  /** For the wild bootstrap: the size of each row's residual at each level. */
  readonly sizes?: readonly Float64Array[];
  /** For a little bootstrap: the number of rows that each one stands for. */
  readonly copies?: number;
  /** Weights for each draw, in place of drawn ones. */
  readonly replicates?: readonly Float64Array[];
}

/** One draw, as the problem that it poses at each level. */
function drawProblem(plan: Plan, tools: DrawTools): (fit: Plan['fits'][number], level: number) => ProblemStep {
  const { x, y, weights, scheme, process = [], scores = [], sizes = [], copies = 1, replicates } = plan;
  const weight = (i: number): number => (weights ? weights[i] : 1);
  if (scheme === 'pairs' || scheme === 'multiplier' || scheme === 'rao-wu') {
    const drawn = replicates?.[tools.index] ?? tools.weights();
    return () => ({ y, weights: drawn });
  }
  if (scheme === 'little') {
    // These have the mean and variance of a row's count among n picks, and take no longer to draw as n grows.
    const drawn = y.map((_, i) => weight(i) * tools.random.gamma(copies));
    return () => ({ y, weights: drawn });
  }
  if (scheme === 'wild-gradient') {
    // Hagemann (2017): minimise the loss plus b'Σ vS, for each cluster's multiplier v and total score S.
    const multipliers = tools.weights();
    return (_, level) => {
      const perturbed = scores[level].map((score, i) => -multipliers[i] * score);
      return { y, weights, linear: multiplyTransposed(x, perturbed) };
    };
  }
  const uniforms = y.map(() => tools.random.uniform());
  if (scheme === 'parzen') {
    return ({ tau = NaN }) => {
      const signs = uniforms.map((u, i) => weight(i) * (Number(u < tau) - tau));
      return { y, weights, linear: multiplyTransposed(x, signs) };
    };
  }
  if (scheme === 'wild') {
    // The multiplier is −2τ with probability τ, and otherwise 2(1 − τ).
    return ({ tau = NaN, coefficients }, level) => ({
      weights,
      y: multiply(x, coefficients).map((value, i) => value + 2 * (Number(uniforms[i] >= tau) - tau) * sizes[level][i]),
    });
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

function isDetermined({ status, basis }: Solution): boolean {
  return (status === 'optimal' || status === 'not-unique') && basis.every((row) => row >= 0);
}

export const bootstrapTask = defineBootstrap<Plan, Refit>({
  name: 'linear-bootstrap',
  batch: BATCH,
  open(plan, runtime) {
    const { x, y, fits, nearRows } = plan;
    const settings = { ...plan.settings, history: false, duals: false };
    const panels =
      nearRows && !isSparse(x) ? new PanelMatrix(x, { spare: (1 + fits.length) * (x.rows + 1) }) : undefined;
    const work = panels?.space.take(x.rows);
    const bands = fits.map(
      (fit, k) => panels && work && nearRows?.[k] && new DrawBand(panels, work, y, nearRows[k], fit, runtime, settings),
    );
    let session: SolverSession | undefined;
    const solveWhole = (step: ProblemStep): Solution => {
      session ??= runtime.openSolver({ x, ...plan.constraints }, settings);
      return session.solve(step);
    };
    return {
      draw(tools) {
        const problem = drawProblem(plan, tools);
        const solved = fits.map((fit, k) => {
          const step = { ...problem(fit, k), tau: fit.tau, start: fit };
          return (step.weights && bands[k]?.solve(step.weights)) ?? solveWhole(step);
        });
        return solved.every(isDetermined)
          ? { index: tools.index, estimates: solved.map(({ coefficients }) => coefficients) }
          : null;
      },
      close() {
        for (const open of [session, ...bands]) open?.close();
        panels?.release();
      },
    };
  },
});

/** Whether a change in the coefficients is only rounding error of theirs. */
export function isRoundoff(regression: Regression): (change: Float64Array, coefficients: Float64Array) => boolean {
  return (change, coefficients) => regression.roundoff(change) <= 1e-12 * regression.roundoff(coefficients);
}

/** Runs a task's draws on the rows of a regression. Their spread gives t intervals. */
export async function resampleRegression<
  Shared extends { readonly fits: Readonly<Pick<Solution, 'tau' | 'coefficients'>[]> },
>(
  task: BootstrapTask<Shared, Refit>,
  shared: Shared,
  regression: Regression,
  { scheme, replicates }: { scheme: Units['scheme']; replicates: number },
  context: RunContext,
): Promise<Uncertainty> {
  const { rows, weights, dependence, df } = regression;
  const cure = scheme === 'pairs' ? 'Multiplier weights keep every row.' : undefined;
  const draws = await runBootstrap(context, task, shared, {
    rows,
    weights,
    cluster: dependence?.units,
    strata: dependence?.strata,
    scheme,
    replicates,
    cure,
  });
  const estimates = shared.fits.map(({ coefficients }) => coefficients);
  const tau = shared.fits.map((fit) => fit.tau ?? NaN);
  const settings = { estimates, tau, df, interval: 'normal', isRoundoff: isRoundoff(regression) } as const;
  return drawUncertainty(
    draws.map((draw) => draw.estimates),
    settings,
    context.warn,
  );
}

/** The process at equally spaced levels: from the exact one while that is cheap. */
async function evenProcess(solver: LevelSolver): Promise<Float64Array[]> {
  const { x, y, weights, rows } = solver.regression;
  const count = rows > MOST_PROCESS_ROWS ? 1000 : 10_000;
  const levels = Array.from({ length: count }, (_, k) => (k + 0.5) / count);
  if (rows > MOST_PROCESS_ROWS) return (await solver.solveAll(levels)).map(({ coefficients }) => coefficients);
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
): Promise<Uncertainty> {
  const { regression, settings, context, constraints, restrictions } = solver;
  const { x, y, weights, dependence } = regression;
  const { scheme = dependence?.strata ? 'rao-wu' : 'pairs', replicates } = options;
  const fits = solutions.map(({ tau, coefficients, basis }) => ({ tau, coefficients, basis }));
  const process = scheme === 'heqf' ? await evenProcess(solver) : undefined;
  const reweights = (scheme === 'pairs' || scheme === 'multiplier') && !dependence && restrictions.length === 0;
  const isTall = fits.length <= BAND.mostLevels && x.rows > BAND.rowsPerColumn * x.cols;
  const banded = reweights && isTall && settings.preprocess !== false && !isSparse(x);
  const nearRows = banded ? rowsNear(x, y, fits) : undefined;
  const scores =
    scheme === 'wild-gradient'
      ? fits.map(({ tau = NaN, coefficients }) => quantileScores(regression.residuals(coefficients), tau))
      : undefined;
  const sizes = scheme === 'wild' ? wildSizes(regression, solutions) : undefined;
  const plan: Plan = { x, y, weights, constraints, scheme, settings, fits, process, nearRows, scores, sizes };
  const drawing = { scheme: UNIT_SCHEMES[scheme] ?? 'pairs', replicates };
  return resampleRegression(bootstrapTask, plan, regression, drawing, context);
}
