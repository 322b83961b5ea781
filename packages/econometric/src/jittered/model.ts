import { coefficientChart, defineModel, option, TaulineError, values } from '@tauline/core';
import type { DenseMatrix, Design, OptionValues, RunContext, Uncertainty } from '@tauline/core';
import { choice, numericResponse, optional, planeValues } from '@tauline/core/internal';
import { LevelWarnings, type Grouping } from '@tauline/inference/internal';
import { checkLoss, extent, gather, mean, multiply, takeRows } from '@tauline/numeric';
import { columnsOf, difference, orderByKeys, plus } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import { jitteredDraw, JitteredFit, LEAST_EXCESS, sandwich, type Counts } from './estimate';
import { coefficientsOf, predictJittered, predictOptions, quantilesOf, type JitteredState } from './predict';

/** Measured, for one jitter at one level. */
const SECONDS = { perSolve: 1e-4, perEntry: 3e-8 };
/** A fitted excess under this multiple of ε shows rows that are all but surely 0. */
const NEAR_FLOOR = 100;

const options = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  jitters: optional(values.whole(1, 1e5), 50).help('The number of draws of the noise over which the fit is averaged.'),
  inference: choice(['sandwich', 'bootstrap', 'none'], 'sandwich').help('How standard errors and intervals are found.'),
  replicates: option.replicates,
  level: option.level,
};
type Options = OptionValues<typeof options>;

/** The rows in an order of their own, so that the noise that each gets does not depend on their order in the data. */
function readCounts(design: Design<DenseMatrix>, { tau, jitters }: Options): Counts & { readonly cluster?: Grouping } {
  const { x, rows, weights, cluster, schema } = design;
  const y = numericResponse(design);
  const bad = y.findIndex((count) => !Number.isInteger(count) || count < 0);
  if (bad >= 0)
    throw new TaulineError(
      'bad-response',
      `"${schema.response}" must be a count, but is ${y[bad]} in row ${rows[bad] + 1}. For other responses use the model "linear".`,
    );
  if (!y.some(Boolean)) throw new TaulineError('constant-response', `"${schema.response}" is 0 in every row.`);
  if (x.cols === 0) throw new TaulineError('bad-formula', 'The formula has no term to estimate.');
  const offset = design.offset ?? new Float64Array(y.length);
  const order = orderByKeys([y, ...columnsOf(x), offset, ...(weights ? [weights] : [])]);
  return {
    x: takeRows(x, order),
    y: gather(y, order),
    offset: gather(offset, order),
    weights: weights && gather(weights, order),
    cluster: cluster && { ...cluster, codes: Int32Array.from(order, (row) => cluster.codes[row]) },
    tau,
    jitters,
  };
}

async function estimate(counts: Counts, context: RunContext): Promise<Float64Array[]> {
  const session = context.runtime.openSolver({ x: counts.x }, { duals: false });
  try {
    const fit = new JitteredFit(counts, session);
    const random = context.random();
    for (let k = 1; k <= counts.jitters; k++) {
      await context.checkpoint();
      fit.addJitter(random);
      context.progress('jitters', k, counts.jitters);
    }
    return fit.estimates;
  } finally {
    session.close();
  }
}

function warnOfZeros({ x, offset, tau }: Counts, estimates: readonly Float64Array[], context: RunContext): void {
  const warnings = new LevelWarnings();
  const message =
    'At % some rows, such as those of a group, have almost no count but 0. The size of their coefficients means nothing. Fit a higher level, or merge the group.';
  tau.forEach((level, k) => {
    const [least] = extent(plus(multiply(x, estimates[k]), offset));
    if (least < Math.log(NEAR_FLOOR * LEAST_EXCESS)) warnings.add('separation', message, level);
  });
  warnings.flush(context.warn);
}

async function infer(
  { cluster, ...counts }: ReturnType<typeof readCounts>,
  estimates: readonly Float64Array[],
  { inference, replicates }: Options,
  context: RunContext,
): Promise<Uncertainty | undefined> {
  if (inference === 'none') return undefined;
  if (inference === 'sandwich') return sandwich(counts, estimates, cluster, context);
  const { y, weights, tau } = counts;
  const draws = await runBootstrap(context, jitteredDraw, counts, { rows: y.length, weights, cluster, replicates });
  return drawUncertainty(draws, { estimates, tau, interval: 'normal' }, context.warn);
}

export const countQuantileModel = defineModel({
  name: 'count-quantile',
  description: 'Quantiles of a count, by jittering. It assumes no family of distributions.',
  capabilities: ['quantiles'],
  options,
  predictOptions,
  smoothPrediction: { jittered: true },
  mainOptions: ['jitters'],
  conditions: {
    cluster: { inference: ['sandwich', 'bootstrap'] },
    level: { inference: ['sandwich', 'bootstrap'] },
    replicates: { inference: ['bootstrap'] },
  },

  async fit(data, given, context) {
    const { formula, weights, cluster, tau, jitters, inference, replicates } = given;
    const design = context.design(data, { formula, weights, cluster, response: 'any', offset: 'keep' });
    const counts = readCounts(design, given);
    const { x, y, offset } = counts;
    const solves = jitters * tau.length * (inference === 'bootstrap' ? 1 + replicates : 1);
    context.expectSeconds(
      solves * (SECONDS.perSolve + SECONDS.perEntry * x.data.length),
      'Fewer "jitters" are quicker, and so is "sandwich" inference.',
    );
    const estimates = await estimate(counts, context);
    warnOfZeros(counts, estimates, context);
    const state: JitteredState = { schema: design.schema, tau, estimates };
    const statistics = tau.map((level, k) => {
      const residuals = difference(y, quantilesOf(planeValues(x, estimates[k], offset), level));
      const shareWhere = (holds: (residual: number) => boolean): number =>
        mean(
          residuals.map((residual) => Number(holds(residual))),
          counts.weights,
        );
      return {
        tau: level,
        loss: checkLoss(residuals, level, counts.weights),
        shareBelow: shareWhere((residual) => residual <= 0),
        shareStrictlyBelow: shareWhere((residual) => residual < 0),
        inference,
      };
    });
    return {
      coefficients: coefficientsOf(state),
      statistics,
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty: await infer(counts, estimates, given, context),
    };
  },

  predict: predictJittered,
  views: ({ coefficients }) => ({ charts: { coefficients: () => coefficientChart(coefficients) } }),
});
