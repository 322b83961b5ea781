import { coefficientChart, counted, defineModel, described, option, values, warnOfCrossing } from '@tauline/core';
import type { Chart, Context, Fit, Frame, OptionValues, PredictionResult, RunContext, Schema } from '@tauline/core';
import type { Uncertainty } from '@tauline/core';
import { choice, codeObserved, fanChart, finite, hasLag, optional, parseExpression } from '@tauline/core/internal';
import { allFinite } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import * as v from 'valibot';
import type { Curve } from './curve';
import { bootstrap, checkTies, sandwich, type LevelFit } from './inference';
import { evaluatorOn, readSample, type Sample } from './sample';
import { scatterStarts, searchLevel } from './search';

export interface NonlinearState {
  readonly schema: Schema;
  readonly curve: Curve;
  readonly tau: readonly number[];
  /** The parameters at each level. */
  readonly estimates: readonly Float64Array[];
}

const START_FORM = 'must give each parameter a number, as in {"a": 200, "b": 0.1}.';

const startValues: v.GenericSchema<Readonly<Record<string, number>>> = v.pipe(
  v.custom<Record<string, number>>((input) => !Array.isArray(input), START_FORM),
  v.record(v.string(), finite, START_FORM),
);

const options = {
  formula: described(v.string(), 'The curve in arithmetic, such as "y ~ a * x / (b + x)".', 'formula'),
  start: optional(startValues).help(
    'A starting value for each parameter, such as {"a": 200, "b": 0.1}. A named curve such as SSlogis needs none.',
  ),
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  starts: optional(values.whole(1, 1e4), 1).help('The number of starts. The others scatter at random about the first.'),
  maxIterations: optional(values.whole(1), 100).help('The most steps from one start.'),
  tolerance: optional(values.fraction, 1e-10).help(
    'A search ends when a step promises less than this share of the loss.',
  ),
  inference: choice(['bounded', 'nid', 'kernel', 'bootstrap', 'none'], 'bounded').help(
    'A sandwich on the derivatives of the curve, with densities as in "linear", or a bootstrap that refits the curve.',
  ),
  replicates: option.replicates,
  level: option.level,
};

async function infer(
  fits: readonly LevelFit[],
  { design }: Sample,
  { inference, replicates }: OptionValues<typeof options>,
  context: RunContext,
): Promise<Uncertainty | undefined> {
  if (inference === 'none') return undefined;
  const { rows, cols } = fits[0].jacobian;
  if (rows < cols + 2) {
    context.warn('no-inference', `No standard errors or intervals: ${rows} rows are too few for ${cols} parameters.`);
    return undefined;
  }
  checkTies(fits, context);
  if (inference === 'bootstrap') return bootstrap(fits, replicates, design.cluster, context);
  return sandwich(fits, inference, design.cluster, context);
}

function predict(
  { schema, curve, tau, estimates }: NonlinearState,
  data: Frame,
  _: object,
  context: Context,
): PredictionResult {
  const coded = context.code(data, schema);
  const { rows } = coded;
  const evaluator = evaluatorOn(curve, coded);
  const quantiles = estimates.map((theta) => evaluator.values(theta));
  if (!quantiles.every(allFinite)) {
    const outside = rows.filter((_, i) => quantiles.some((level) => !Number.isFinite(level[i])));
    context.warn(
      'not-estimable',
      `The curve is not finite in ${counted(outside.length, 'row')}, first in row ${outside[0] + 1}.`,
    );
    for (const level of quantiles) level.set(level.map((value) => (Number.isFinite(value) ? value : NaN)));
  }
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort".');
  const gradients: PredictionResult['gradients'] = () =>
    Object.fromEntries(tau.map((level, k) => [`q${level}`, evaluator.jacobian(estimates[k])]));
  return { tau, rows, quantiles, gradients };
}

function charts(fit: Fit<NonlinearState>, data: Frame | undefined, context: Context): Record<string, () => Chart> {
  const { schema } = fit.state;
  const coefficients = (): Chart => coefficientChart(fit.coefficients, { title: 'Parameters' });
  const along = schema.inputs.filter((name) => data?.column(name).kind === 'number');
  if (!data || along.length === 0 || schema.variables.some(({ text }) => hasLag(parseExpression(text))))
    return { coefficients };
  const curves = (): Chart => {
    const { y, rows } = codeObserved(data, schema, { weights: fit.options.weights as string | undefined }, context);
    return fanChart(fit, data.select(schema.inputs).take(rows), y, schema.response ?? '', along);
  };
  return { fit: curves, coefficients };
}

export const nonlinearModel = defineModel({
  name: 'nonlinear',
  description: 'Quantile regression on a curve that is nonlinear in its parameters.',
  capabilities: ['quantiles', 'frequency-weights'],
  options,
  mainOptions: ['start', 'starts'],
  conditions: {
    cluster: { inference: ['bounded', 'nid', 'kernel', 'bootstrap'] },
    level: { inference: ['bounded', 'nid', 'kernel', 'bootstrap'] },
    replicates: { inference: ['bootstrap'] },
  },

  async fit(data, given, context) {
    const { tau, maxIterations, tolerance } = given;
    const sample = readSample(data, given, context);
    const { design, evaluator, y } = sample;
    const { curve } = evaluator;
    const starts = given.starts > 1 ? scatterStarts(sample.start, given.starts, context.random()) : [sample.start];
    const fits: LevelFit[] = [];
    for (const level of tau) {
      const problem = { evaluator, y, weights: design.weights, tau: level, maxIterations, tolerance };
      fits.push({ ...(await searchLevel(problem, starts, design.rows, context)), problem });
      context.progress('levels', fits.length, tau.length);
    }
    const fitted = tau.length > 1 ? fits.map(({ residuals }) => difference(y, residuals)) : [];
    warnOfCrossing(tau, fitted, design.rows, context.warn, 'Predict with "sort".');
    const state: NonlinearState = { schema: design.schema, curve, tau, estimates: fits.map(({ theta }) => theta) };
    return {
      coefficients: fits.flatMap(({ theta }, k) =>
        curve.parameters.map((term, j) => ({ tau: tau[k], term, estimate: theta[j] })),
      ),
      statistics: fits.map(({ loss, iterations, status }, k) => ({
        tau: tau[k],
        objective: loss,
        iterations,
        converged: status === 'converged',
        inference: given.inference,
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty: await infer(fits, sample, given, context),
    };
  },

  predict,
  views: (fit, data, context) => ({ charts: charts(fit, data, context) }),
});
