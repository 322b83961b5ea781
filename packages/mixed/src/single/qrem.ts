import {
  coefficientChart,
  coefficientRows,
  defineModel,
  defineTask,
  described,
  Frame,
  oneOrMany,
  option,
  requireSolved,
  values,
} from '@tauline/core';
import { checkLoss, Cholesky, gram, mean, multiply, type DenseMatrix } from '@tauline/numeric';
import { attemptDraw, collectDraws, drawWeights, requireRank, summariseDraws } from '@tauline/resample';
import * as v from 'valibot';
import { kernelCovariance } from '../density';
import { reweight } from '../reweight';
import {
  congruent,
  difference,
  leastSquares,
  maxIterations,
  predictLinear,
  quantileFit,
  requireSpareRows,
} from '../shared';
import { residualScale, wald, warnUnconverged, whiten, type Summary } from '../shared';
import { balanceViews } from './balance';

interface Rows {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly tau: readonly number[];
}

/** EM tends to the linear programme's solution, so a draw goes there directly. */
export const rowDraw = defineTask({
  name: 'mixed/row-draw',
  run: ({ x, y, weights, tau }: Rows, _input: null, context) =>
    attemptDraw(context, async ({ runtime, random }) => {
      const drawn = drawWeights('pairs', y.length, random).map((count, i) => count * (weights?.[i] ?? 1));
      requireRank(new Cholesky(gram(x, drawn), 1e-10).rank, x.cols);
      return tau.map((level) => quantileFit(runtime, x, y, level, drawn));
    }),
});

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
  options: {
    formula: option.formula,
    tau: option.tau,
    weights: option.weights,
    inference: described(
      v.optional(v.picklist(['kernel', 'bootstrap', 'none']), 'kernel'),
      'How standard errors are found. The kernel assumes that errors share one law.',
    ),
    replicates: option.replicates,
    level: option.level,
    polish: described(
      v.optional(v.boolean(), true),
      'Step from the last iterate to the exact minimum of the check loss.',
    ),
    tolerance: described(v.optional(values.fraction, 1e-10), 'The relative change of the objective at which EM stops.'),
    maxIterations,
    diagnose: described(
      v.optional(oneOrMany(v.string())),
      'Columns outside the formula to include in the diagnostics.',
      'column',
    ),
  },

  async fit(data, options, context) {
    const { formula, tau, inference, level } = options;
    for (const name of options.diagnose ?? []) data.column(name);
    const design = context.design(data, { formula, weights: options.weights, offset: 'subtract' });
    const { y, weights, schema } = design;
    requireSpareRows(design.x);
    const { x, back } = whiten(design.x);
    const floor = 1e-6 * residualScale(x, y);
    const draws =
      inference === 'bootstrap' ? await collectDraws(context, rowDraw, { x, y, weights, tau }, options.replicates) : [];
    const fits = [];
    for (const [k, own] of tau.entries()) {
      const problem = { ...options, y, weights, floor, tau: own, checkpoint: context.checkpoint };
      const em = await reweight(problem, multiply(x, leastSquares(x, y, weights)), (working, precisions) => {
        const coefficients = leastSquares(x, working, precisions);
        return { coefficients, fitted: multiply(x, coefficients) };
      });
      let { coefficients } = em.step;
      if (options.polish) {
        const solution = requireSolved(
          (await context.runtime.solve({ x, y, weights, tau: own, start: { coefficients } }))[0],
        );
        if (solution.status === 'not-unique')
          context.warn('not-unique', `At ${own} other coefficients fit equally well.`);
        ({ coefficients } = solution);
      } else if (!em.converged) warnUnconverged(context.warn, own, em.history.length, em.lastChange);
      const residuals = difference(y, multiply(x, coefficients));
      const [estimates, objective] = [multiply(back, coefficients), checkLoss(residuals, own, weights)];
      const covariance = inference === 'kernel' && congruent(back, kernelCovariance(x, residuals, own, weights));
      if (covariance && !(covariance.data[0] > 0))
        context.warn('no-inference', `No standard errors at ${own}: the residuals have no spread.`);
      const drawn = draws.map((draw) => multiply(back, draw[k]));
      const describe = (j: number): Summary =>
        covariance
          ? wald(estimates[j], covariance.data[j * x.cols + j], level)
          : {
              estimate: estimates[j],
              ...(inference !== 'none' &&
                summariseDraws(
                  estimates[j],
                  drawn.map((draw) => draw[j]),
                  level,
                )),
            };
      const statistics = {
        tau: own,
        objective,
        goodnessOfFit: 2 * objective,
        logLikelihood: -2 * objective,
        aic: 4 * objective + 2 * x.cols,
        shareBelow: mean(
          residuals.map((r) => Number(r < -floor)),
          weights,
        ),
        iterations: em.history.length,
        converged: options.polish || em.converged,
      };
      fits.push({
        estimates,
        statistics,
        history: Float64Array.from(em.history),
        rows: coefficientRows(schema, own, describe),
      });
    }
    return {
      coefficients: fits.flatMap(({ rows }) => rows),
      statistics: fits.map(({ statistics }) => statistics),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state: {
        schema,
        tau,
        floor,
        estimates: fits.map(({ estimates }) => estimates),
        histories: fits.map(({ history }) => history),
      },
    };
  },

  predict: (state, data, _options, context) => predictLinear(state, data, context),

  views(fit, data, context) {
    const { tau, histories, floor, estimates } = fit.state;
    const { formula, weights, diagnose } = fit.options as { formula: string; weights?: string; diagnose?: string[] };
    const balance = data && balanceViews(fit, data, context, diagnose);
    const history = (): Frame =>
      Frame.from(
        tau.flatMap((level, k) =>
          Array.from(histories[k], (objective, i) => ({ tau: level, iteration: i + 1, objective })),
        ),
      );
    const residuals = (training: Frame): Frame => {
      const { x, y, rows } = context.design(training, { formula, weights, offset: 'subtract' });
      const part = (level: number, k: number): Frame => {
        const residual = difference(y, multiply(x, estimates[k]));
        const weight = residual.map((r) => 1 / Math.max(Math.abs(r), floor));
        return Frame.from({ tau: y.map(() => level), row: rows.map((row) => row + 1), residual, weight });
      };
      return Frame.concat(tau.map(part));
    };
    return {
      charts: { ...balance?.charts, coefficients: () => coefficientChart(fit.coefficients) },
      rowTables: { history, ...(data && { residuals: () => residuals(data) }), ...balance?.rowTables },
    };
  },
});
