import { coefficientRows, defineModel, listSome, type Frame } from '@tauline/core';
import { waldAt } from '@tauline/numeric/special';
import { fitCriteria } from './criteria';
import { warnOfFittedCrossing } from './crossing';
import { chooseMethod, infer } from './inference/infer';
import { compactRoot } from './inference/spread';
import { chooseLevels, LevelSolver } from './levels';
import { linearOptions } from './options';
import { buildDesign, Regression } from './regression';
import { requestedTables } from './report';
import { predictLinear, predictOptions, rowLengths, type LinearState } from './state';
import { predictionAtMean } from './tables';
import { estimateFunctions } from './hypothesis/estimates';
import { runTests } from './hypothesis/run-tests';
import { Diagnostics } from './views/diagnostics';
import { linearViews } from './views/views';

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

  async fit(data, options, context) {
    const seconds: Record<string, number> = {};
    let clock = performance.now();
    const lap = (stage: string): void => void (seconds[stage] = (-clock + (clock = performance.now())) / 1000);
    const regression = new Regression(buildDesign(data, options, context));
    const { design, df } = regression;
    const tau = chooseLevels(options, regression.rows);
    const method = chooseMethod(options, regression, tau.length);
    lap('design');

    const {
      solver: name,
      maxIterations,
      tolerance,
      stoppingRule,
      stepFraction,
      shrinkRatio,
      preprocess,
      history,
    } = options;
    const settings = {
      solver: name,
      maxIterations,
      tolerance,
      stoppingRule,
      stepFraction,
      shrinkRatio,
      preprocess,
      history,
    };
    const solver = new LevelSolver(regression, settings, context);
    try {
      const solutions = await solver.solveAll(tau, options.start);
      const tied = tau.filter((_, k) => solutions[k].status === 'not-unique');
      if (tied.length > 0)
        context.warn(
          'not-unique',
          `The solution is not unique at tau = ${listSome(tied)}: other coefficients fit exactly as well.`,
        );
      lap('solve');
      const inference = await infer(method, solver, solutions, options);
      lap('inference');
      const fitted = { solver, solutions, tau, options };
      const tables: Record<string, Frame> = {
        ...((options.test ?? options.testMethod) !== undefined && { tests: await runTests(fitted, inference) }),
        ...(options.estimate !== undefined && (await estimateFunctions(options.estimate, data, fitted, inference))),
      };
      lap('tests');

      const coefficients = solutions.map((solution) => solution.coefficients);
      const state: LinearState = {
        schema: design.schema,
        tau,
        coefficients,
        roots: inference.roots.map(compactRoot),
        df,
      };
      warnOfFittedCrossing(regression, state, context.warn);
      const criteria = fitCriteria(
        regression,
        tau,
        solutions.map(({ objective }) => objective),
        options.conventions,
      );
      const report = { regression, state, solutions, criteria, inference: method, seconds };
      const diagnostics = new Diagnostics(regression, state, options, context.settings.seed, context.warn);
      const summarise = waldAt(options.level, df);
      return {
        coefficients: tau.flatMap((level, k) => {
          const errors = state.roots[k] ? rowLengths(state.roots[k]) : undefined;
          return coefficientRows(design.schema, level, (j) => ({
            estimate: coefficients[k][j],
            ...(method !== 'none' && (inference.limits?.[k][j] ?? summarise(coefficients[k][j], errors?.[j]))),
          }));
        }),
        statistics: solutions.map(({ objective, status }, k) => ({
          tau: tau[k],
          objective,
          r1: criteria[k].r1,
          aic: criteria[k].aic,
          predictionAtMean: predictionAtMean(regression, coefficients[k]),
          inference: method,
          status,
        })),
        rowsUsed: design.rowsUsed,
        rowsDropped: design.rowsDropped,
        tables: { ...tables, ...requestedTables(report, options, diagnostics) },
        state,
      };
    } finally {
      solver.close();
    }
  },

  predict: predictLinear,
  views: linearViews,
});
