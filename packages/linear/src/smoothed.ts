import {
  defineModel,
  described,
  option,
  refuseOption,
  TaulineError,
  values,
  type OptionValues,
  type RunContext,
} from '@tauline/core';
import { hasTies, NO_SUMMARY, warnOfTies } from '@tauline/core/internal';
import { dependenceOptions, firstGiven } from '@tauline/inference/internal';
import { isSparse, toDense } from '@tauline/numeric';
import { SMOOTHING_KERNELS, SmoothedSolver, type SmoothedSolution } from '@tauline/solvers/smoothed';
import * as v from 'valibot';
import { warnOfFittedCrossing } from './crossing';
import { errorScale } from './error-scale';
import { inferSmoothed } from './inference/smoothed';
import { dependenceConditions, viewOptions } from './options';
import { buildRegression, type Regression } from './regression';
import { estimateRows, migrations, predictLinear, recoverUncertainty } from './state';
import { linearViews } from './views/views';

/** The most entries of a sparse design to make dense. */
const MOST_ENTRIES = 3e8;
/** Beyond this the jackknife takes time, and hardly differs from the plain sandwich. */
const MOST_JACKKNIFE_ROWS = 20_000;
/** A response is discrete if so many of its rows have only this share of different values. */
const DISCRETE = { rows: 1000, share: 0.2 };

const smoothedOptions = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  ...dependenceOptions,
  kernel: described(v.optional(v.picklist(SMOOTHING_KERNELS), 'gaussian'), 'The kernel that smooths the check loss.'),
  bandwidth: described(
    v.optional(values.positive),
    'In units of the response. By default ((p + log n)/n)^0.4 times the scale of the errors.',
  ),
  inference: described(
    v.optional(v.picklist(['auto', 'none', 'sandwich', 'jackknife', 'bootstrap']), 'auto'),
    'How standard errors are found. The bootstrap draws multipliers; "auto" uses it for clusters alone.',
  ),
  level: option.level,
  replicates: option.replicates,
  tolerance: described(v.optional(values.fraction, 1e-9), 'The length of the standardised gradient at which to stop.'),
  maxIterations: described(v.optional(values.whole(1), 500), 'The most iterations at each level.'),
  ...viewOptions,
};

type Options = OptionValues<typeof smoothedOptions>;

function chooseMethod(options: Options, { rows, dependence }: Regression): Exclude<Options['inference'], 'auto'> {
  const { inference } = options;
  if (inference === 'auto' && !dependence && rows <= MOST_JACKKNIFE_ROWS) return 'jackknife';
  const dependent = firstGiven(options, 'cluster', 'strata', 'fpc', 'time', 'maxLag');
  if (dependent && inference === 'jackknife') refuseOption(dependent, 'needs "sandwich" inference');
  if (inference === 'auto')
    return firstGiven(options, 'strata', 'fpc', 'cluster') === 'cluster' ? 'bootstrap' : 'sandwich';
  const serial = firstGiven(options, 'time', 'maxLag');
  if (serial && inference === 'bootstrap') refuseOption(serial, 'needs "sandwich" inference');
  return inference;
}

/** ((p + log n) / n)^0.4 times the scale of the errors (He, Pan, Tan and Zhou 2023). */
async function defaultBandwidth(regression: Regression, context: RunContext): Promise<number> {
  const { rows, cols } = regression;
  return (await errorScale(regression, context)) * ((cols + Math.log(rows)) / rows) ** 0.4;
}

/** Each level starts from the one before. */
async function solveLevels(
  { x, y, weights }: Regression,
  bandwidth: number,
  { tau, kernel, tolerance, maxIterations }: Options,
  context: RunContext,
): Promise<SmoothedSolution[]> {
  const solutions: SmoothedSolution[] = [];
  const solver = new SmoothedSolver(toDense(x));
  try {
    for (const level of tau) {
      await context.checkpoint();
      const start = solutions.at(-1)?.coefficients;
      const solution = solver.solve({ y, weights, tau: level, kernel, bandwidth, tolerance, maxIterations, start });
      if (!solution.converged) {
        const where = `after ${solution.iterations} iterations the gradient is ${solution.gradientNorm.toPrecision(2)}`;
        context.warn(
          'not-converged',
          `No convergence at tau = ${level}: ${where}. Raise "maxIterations" or "bandwidth".`,
        );
      }
      solutions.push(solution);
      context.progress('levels', solutions.length, tau.length);
    }
  } finally {
    solver.close();
  }
  return solutions;
}

/** Ties bunch the residuals of an exact fit, but those of a smoothed one only loosely. So a discrete response gets both fits. */
async function checkTies({ x, y, weights }: Regression, tau: number[], context: RunContext): Promise<void> {
  const head = y.subarray(0, DISCRETE.rows);
  if (new Set(head).size > DISCRETE.share * head.length) return;
  const solutions = await context.runtime.solve({ x, y, weights, tau }, { duals: false });
  const tied = tau.filter((level, k) => hasTies({ x, y }, solutions[k].coefficients, level));
  warnOfTies(
    tied.map((level) => ({ tau: level })),
    context.warn,
  );
}

/** Convolution smoothing (Fernandes, Guerre and Horta 2021; He, Pan, Tan and Zhou 2023). */
export const smoothedModel = defineModel({
  name: 'smoothed',
  description: 'Linear quantile regression with a kernel-smoothed loss, which is fast with many rows and columns.',
  capabilities: ['quantiles', 'scale-equivariant', 'sign-equivariant', 'shift-equivariant', 'design-equivariant'],
  options: smoothedOptions,
  mainOptions: ['bandwidth'],
  conditions: {
    ...dependenceConditions(['sandwich']),
    replicates: { inference: ['bootstrap'] },
    level: { inference: ['sandwich', 'jackknife', 'bootstrap'] },
  },

  async fit(data, options, context) {
    const { tau, kernel } = options;
    const regression = buildRegression(data, options, context);
    const { x, design } = regression;
    const method = chooseMethod(options, regression);
    if (isSparse(x) && x.rows * x.cols > MOST_ENTRIES)
      throw new TaulineError(
        'design-too-large',
        `The design has ${x.cols} sparse columns. Use the model "linear", which keeps them sparse.`,
      );
    const bandwidth = options.bandwidth ?? (await defaultBandwidth(regression, context));
    const solutions = await solveLevels(regression, bandwidth, options, context);
    const fits = solutions.map(({ coefficients }, k) => ({ tau: tau[k], kernel, bandwidth, coefficients }));
    const uncertainty =
      method === 'none' ? undefined : await inferSmoothed(method, regression, fits, options.replicates, context);
    if (uncertainty) await checkTies(regression, tau, context);
    const state = { schema: design.schema, tau, coefficients: fits.map((fit) => fit.coefficients) };
    warnOfFittedCrossing(regression, state, context.warn);
    return {
      coefficients: estimateRows(state, () => (method !== 'none' && !uncertainty ? NO_SUMMARY : undefined)),
      statistics: solutions.map(({ objective, checkLoss, iterations, converged }, k) => ({
        tau: tau[k],
        objective,
        checkLoss,
        bandwidth,
        iterations,
        inference: method,
        status: converged ? 'optimal' : 'iteration-limit',
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty,
      settled: { inference: method },
    };
  },

  predict: predictLinear,
  predictor: (state) => state,
  views: linearViews,
  migrations,
  recoverUncertainty,
});
