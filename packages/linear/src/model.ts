import {
  defineModel,
  listSome,
  solverOptions,
  type FitResult,
  type Frame,
  type Solution,
  type Warn,
} from '@tauline/core';
import { Estimates, NO_SUMMARY } from '@tauline/core/internal';
import { isPinned, warnOfFixed } from '@tauline/inference/internal';
import { walkProcess } from '@tauline/solvers/internal';
import { fitCriteria } from './criteria';
import { warnOfFittedCrossing } from './crossing';
import { estimateFunctions } from './hypothesis/estimates';
import { runTests, type Fitted } from './hypothesis/run-tests';
import { clusterCorrelation } from './inference/dependent';
import { chooseMethod, infer } from './inference/infer';
import { chooseLevels, LevelSolver, type Settings } from './levels';
import { linearConditions, linearOptions, type LinearOptions } from './options';
import { buildRegression } from './regression';
import { requestedTables } from './report';
import { readRestrictions, reportRestrictions } from './restrict';
import { estimateRows, migrations, predictLinear, predictOptions, recoverUncertainty, type LinearState } from './state';
import { predictionAtMean } from './tables';
import { Diagnostics } from './views/diagnostics';
import { linearViews } from './views/views';

/** The seconds that each stage of a fit took. */
class Stopwatch {
  readonly seconds: Record<string, number> = {};
  #started = performance.now();

  finish(stage: string): void {
    const now = performance.now();
    this.seconds[stage] = (now - this.#started) / 1000;
    this.#started = now;
  }
}

function solverSettings(options: LinearOptions): Settings {
  const chosen = Object.entries(options).filter(([name]) => name in solverOptions);
  return { solver: options.solver, ...Object.fromEntries(chosen) };
}

function warnOfOtherOptima(solutions: readonly Solution[], warn: Warn): void {
  const doubtful = solutions.flatMap(({ tau = NaN, certified }) => (certified === false ? tau : []));
  if (doubtful.length > 0)
    warn(
      'not-certified',
      `At tau = ${listSome(doubtful)}, rounding error keeps the solver from proving that the fit is the best one. ` +
        'Bring the weights within a factor of 1e9 of each other, or fit the light rows on their own.',
    );
  const tied = solutions.flatMap(({ tau = NaN, status, certified = true }) =>
    certified && status === 'not-unique' ? tau : [],
  );
  if (tied.length > 0)
    warn(
      'not-unique',
      `The solution is not unique at tau = ${listSome(tied)}: other coefficients fit exactly as well.`,
    );
}

async function hypothesisTables(fitted: Fitted, data: Frame): Promise<Record<string, Frame>> {
  const { test, testMethod, estimate } = fitted.options;
  return {
    ...((test ?? testMethod) !== undefined && { tests: await runTests(fitted) }),
    ...(estimate !== undefined && (await estimateFunctions(estimate, data, fitted))),
  };
}

async function fitLevels(
  solver: LevelSolver,
  data: Frame,
  options: LinearOptions,
  stopwatch: Stopwatch,
): Promise<FitResult<LinearState>> {
  const { regression, context, restrictions, constraints } = solver;
  const { design } = regression;
  const tau = chooseLevels(options, regression.rows);
  const method = chooseMethod(options, regression, tau.length);
  stopwatch.finish('design');

  const solutions = await solver.solveAll(tau, options.start);
  const process = options.process ? await walkProcess(regression, context) : undefined;
  const state: LinearState = {
    schema: design.schema,
    tau,
    coefficients: solutions.map((solution) => solution.coefficients),
    ...(process && { process: { tau: process.tau, coefficients: process.coefficients } }),
  };
  warnOfOtherOptima(solutions, context.warn);
  const restricted =
    restrictions.length > 0 ? reportRestrictions(restrictions, solutions, regression.rows, context.warn) : undefined;
  stopwatch.finish('solve');

  const { uncertainty, limits } = await infer(method, solver, solutions, options, data);
  const isWhole = uncertainty && !uncertainty.partial;
  if (isWhole) warnOfFixed(restrictions, context.warn);
  const chosen = new Set(uncertainty?.parameters?.[0].terms);
  const isLacking = (k: number, j: number): boolean =>
    isWhole
      ? Boolean(restricted && isPinned(restrictions, restricted.binding[k], j))
      : method !== 'none' && !chosen.has(design.names[j]);
  const coefficients = estimateRows(state, (k, j) => (isLacking(k, j) ? NO_SUMMARY : limits?.[k][j]));
  const estimates = isWhole ? new Estimates(coefficients, uncertainty) : undefined;
  stopwatch.finish('inference');

  const tests = await hypothesisTables({ solver, solutions, state, estimates, options }, data);
  stopwatch.finish('tests');

  warnOfFittedCrossing(regression, state, context.warn);
  const objectives = solutions.map(({ objective }) => objective);
  const criteria = fitCriteria(regression, tau, objectives, options.conventions, constraints.equalities?.b.length);
  const report = {
    regression,
    state,
    estimates,
    solutions,
    process,
    criteria,
    inference: method,
    seconds: stopwatch.seconds,
  };
  const diagnostics = new Diagnostics(regression, state, options, context.settings.seed, context.warn);
  return {
    coefficients,
    statistics: solutions.map(({ objective, status }, k) => ({
      tau: tau[k],
      objective,
      r1: criteria[k].r1,
      aic: criteria[k].aic,
      predictionAtMean: predictionAtMean(regression, state.coefficients[k]),
      inference: method,
      status,
    })),
    rowsUsed: design.rowsUsed,
    rowsDropped: design.rowsDropped,
    tables: {
      ...tests,
      ...(restricted && { restrictions: restricted.table }),
      ...clusterCorrelation(regression, state, method),
      ...requestedTables(report, options, diagnostics),
    },
    state,
    uncertainty,
    settled: { inference: method },
  };
}

export const linearModel = defineModel({
  name: 'linear',
  description: 'Linear quantile regression, solved exactly.',
  capabilities: [
    'quantiles',
    'check-loss',
    'scale-equivariant',
    'sign-equivariant',
    'shift-equivariant',
    'design-equivariant',
    'frequency-weights',
  ],
  options: linearOptions,
  predictOptions,
  mainOptions: ['level'],
  conditions: linearConditions,

  async fit(data, options, context) {
    const stopwatch = new Stopwatch();
    const regression = buildRegression(data, options, context);
    const restrictions = readRestrictions(options, regression.design.names, context);
    const solver = new LevelSolver(regression, solverSettings(options), context, restrictions);
    try {
      return await fitLevels(solver, data, options, stopwatch);
    } finally {
      solver.close();
    }
  },

  predict: predictLinear,
  predictor: ({ process, ...planes }) => planes,
  levelRange: ({ process }) => process && [0, 1],
  views: linearViews,
  migrations,
  recoverUncertainty,
});
