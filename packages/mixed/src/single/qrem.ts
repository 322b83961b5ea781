import { coefficientChart, defineModel, Frame, oneOrMany, option, requireSolved, values } from '@tauline/core';
import type { OptionValues, RunContext, Statistics, Uncertainty } from '@tauline/core';
import { choice, flag, optional, quantileFit } from '@tauline/core/internal';
import { balanceViews, sandwichRoot } from '@tauline/inference/internal';
import { checkLoss, mean, multiply, product, residualsOf } from '@tauline/numeric';
import { solveNormalEquations } from '@tauline/numeric/internal';
import { defineBootstrap, drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import * as v from 'valibot';
import { historyTable } from '../clustered/report';
import { estimateRows, predictLinear, type LinearState } from '../predict';
import { reweight } from '../reweight';
import { maxIterations, orthogonalise, requireFullRank, requireSpareRows, residualScale } from '../shared';
import { warnUnconverged } from '../shared';
import type { Rows } from '../shared';

const qremOptions = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  inference: choice(['bounded', 'kernel', 'bootstrap', 'none'], 'bounded').help(
    'How standard errors are found: by the sandwich of "linear", by a kernel that takes all errors to share one law, or by resampling.',
  ),
  replicates: option.replicates,
  level: option.level,
  polish: flag(true).help('Step from the last iterate to the exact minimum of the check loss.'),
  tolerance: optional(values.fraction, 1e-10).help('The relative change of the objective at which EM stops.'),
  maxIterations,
  diagnose: optional(oneOrMany(v.string())).help(
    'Columns outside the formula to include in the diagnostics.',
    'column',
  ),
};

type Options = OptionValues<typeof qremOptions>;

export interface QremState extends LinearState {
  /** The least size that a residual counts as. */
  readonly floor: number;
  readonly histories: readonly Float64Array[];
}

interface LevelFit {
  readonly beta: Float64Array;
  readonly history: Float64Array;
  readonly statistics: Statistics;
}

/** EM tends to the linear programme's solution, so a draw goes there directly. */
export const rowDraw = defineBootstrap({
  name: 'mixed/row-draw',
  draw({ x, y, tau }: Rows & { readonly tau: readonly number[] }, tools) {
    const weights = tools.weights();
    requireFullRank(x, weights);
    return tau.map((level) => quantileFit(tools.runtime, x, { y, tau: level, weights }));
  },
});

async function fitLevel(
  { x, y, weights }: Rows,
  tau: number,
  floor: number,
  options: Options,
  context: RunContext,
): Promise<LevelFit> {
  const problem = { ...options, y, weights, floor, tau, checkpoint: context.checkpoint };
  const em = await reweight(problem, multiply(x, solveNormalEquations(x, y, weights)), (working, precisions) => {
    const coefficients = solveNormalEquations(x, working, precisions);
    return { coefficients, fitted: multiply(x, coefficients) };
  });
  let beta = em.step.coefficients;
  if (options.polish) {
    const [solution] = await context.runtime.solve({ x, y, weights, tau, start: { coefficients: beta } });
    beta = requireSolved(solution).coefficients;
    if (solution.status === 'not-unique') context.warn('not-unique', `At ${tau} other coefficients fit equally well.`);
  } else if (!em.converged) warnUnconverged(context.warn, tau, em.history.length, em.lastChange);
  const residuals = residualsOf({ x, y }, beta);
  const objective = checkLoss(residuals, tau, weights);
  const below = residuals.map((r) => Number(r < -floor));
  const statistics = {
    tau,
    objective,
    goodnessOfFit: 2 * objective,
    logLikelihood: -2 * objective,
    aic: 4 * objective + 2 * x.cols,
    shareBelow: mean(below, weights),
    iterations: em.history.length,
    converged: options.polish || em.converged,
  };
  return { beta, history: Float64Array.from(em.history), statistics };
}

export const qremModel = defineModel({
  name: 'qrem',
  description: 'Quantile regression by EM, with Q-Q diagnostics of the rows above and below the fit.',
  capabilities: [
    'quantiles',
    'check-loss',
    'scale-equivariant',
    'sign-equivariant',
    'shift-equivariant',
    'design-equivariant',
    'frequency-weights',
  ],
  options: qremOptions,
  mainOptions: ['diagnose', 'polish'],
  conditions: { replicates: { inference: ['bootstrap'] }, level: { inference: ['bounded', 'kernel', 'bootstrap'] } },

  async fit(data, options, context) {
    const { formula, tau, inference, replicates } = options;
    for (const name of options.diagnose ?? []) data.column(name);
    const design = context.design(data, { formula, weights: options.weights, offset: 'subtract' });
    const { y, weights, schema } = design;
    requireSpareRows(design.x);
    const { x, back } = orthogonalise(design.x);
    const floor = 1e-6 * residualScale(x, y);
    const rows = { x, y, weights, tau };
    const fits: LevelFit[] = [];
    for (const level of tau) fits.push(await fitLevel(rows, level, floor, options, context));
    const estimates = fits.map(({ beta }) => multiply(back, beta));

    let uncertainty: Uncertainty | undefined;
    if (inference === 'bounded' || inference === 'kernel') {
      const roots = fits.map(({ beta }, k) => sandwichRoot(rows, { tau: tau[k], beta }, inference, context));
      uncertainty = {
        method: inference,
        correlation: 'bridge',
        roots: roots.map((root) => (root ? product(back, root) : null)),
      };
    }
    if (inference === 'bootstrap') {
      const drawn = await runBootstrap(context, rowDraw, rows, { rows: y.length, weights, replicates });
      const draws = drawn.map((draw) => draw.map((beta) => multiply(back, beta)));
      uncertainty = drawUncertainty(draws, { estimates, tau, interval: 'percentile' }, context.warn);
    }
    const state: QremState = { schema, tau, floor, estimates, histories: fits.map(({ history }) => history) };
    return {
      coefficients: estimateRows(state),
      statistics: fits.map(({ statistics }) => statistics),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty,
    };
  },

  predict: (state: QremState, data, options, context) => predictLinear(state, data, options, context),
  predictor: ({ schema, tau, estimates }) => ({ schema, tau, coefficients: estimates }),

  views(fit, data, context) {
    const { tau, floor, estimates } = fit.state;
    const { formula, weights, diagnose } = fit.options as { formula: string; weights?: string; diagnose?: string[] };
    const balance = data && balanceViews(fit, data, context, diagnose);
    const residuals = (training: Frame): Frame => {
      const { x, y, rows } = context.design(training, { formula, weights, offset: 'subtract' });
      const part = (level: number, k: number): Frame => {
        const residual = residualsOf({ x, y }, estimates[k]);
        const weight = residual.map((r) => 1 / Math.max(Math.abs(r), floor));
        return Frame.from({ tau: y.map(() => level), row: rows.map((row) => row + 1), residual, weight });
      };
      return Frame.concat(tau.map(part));
    };
    return {
      charts: { ...balance?.charts, coefficients: () => coefficientChart(fit.coefficients) },
      rowTables: {
        history: () => historyTable(fit.state, 'objective', 1),
        ...(data && { residuals: () => residuals(data) }),
        ...balance?.rowTables,
      },
    };
  },
});
