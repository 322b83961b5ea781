import { defineModel, Frame, TaulineError, type RunContext, type Statistics } from '@tauline/core';
import { column, extent, mean, median } from '@tauline/numeric';
import { bootstrap } from './bootstrap';
import { warnOfCensoring, warnOfInputs, warnOfTraining } from './diagnostics';
import { NONE_WITHIN_RANGE, scoreModels, scoreSplits } from './evaluation';
import { countParameters } from './network';
import { checkOptions, options, refuse } from './options';
import { directionsOf, planFor, type Plan } from './plan';
import { predict, predictOptions, type NeuralState } from './predict';
import { codeSample, prepare, weighEvents, type Events } from './sample';
import { meanLosses, quantilesOf, train, type Training } from './train';
import { quasiAic, tune } from './tuning';
import { views } from './views';

async function trainAloud(events: Events, plan: Plan, context: RunContext): Promise<Training> {
  const steps = train(events, plan, context.random());
  for (let total = 1; ;) {
    const { done, value } = steps.next();
    if (!done) total = value[1];
    context.progress('training', done ? total : Math.min(value[0], total - 1), total);
    await context.checkpoint();
    if (done) return value;
  }
}

function summarise(training: Training, events: Events, tau: readonly number[]): Statistics[] {
  const { network, loss, kept, rowsHeldOut } = training;
  const fitted = quantilesOf(training, events.x, tau);
  const losses = meanLosses(events, fitted, tau);
  return tau.map((level, k) => ({
    tau: level,
    objective: losses[k],
    coverage: mean(
      events.y.map((value, i) => Number(value <= fitted[k][i])),
      events.weights,
    ),
    parameters: countParameters(network),
    epochs: loss.length,
    keptEpoch: kept,
    rowsHeldOut,
    quasiAic: quasiAic(losses, events.y.length, network),
  }));
}

function historyOf({ loss, heldOutLoss, scaling }: Training): Frame {
  const inUnits = (values: number[]): Float64Array =>
    Float64Array.from(values, (value) => value * scaling.response.scale);
  return Frame.from({
    epoch: Float64Array.from(loss, (_, k) => k + 1),
    loss: inUnits(loss),
    ...(heldOutLoss.length > 0 && { heldOutLoss: inUnits(heldOutLoss) }),
  });
}

export const neuralModel = defineModel({
  name: 'neural',
  description:
    'A dense neural network for quantiles of plain or right-censored responses, monotone in the level if asked.',
  capabilities: ['quantiles'],
  options,
  predictOptions,

  async fit(data, given, context) {
    checkOptions(given);
    const { tau, withinRange, horizon, compare, splits, lower } = given;
    const { design, sample, label } = prepare(data, given, context);
    const { schema, rowsUsed, rowsDropped } = design;
    const directions = directionsOf(given, schema);
    const test = given.testData && codeSample(given.testData, schema, given.weights, context);
    const events = weighEvents(sample);
    if (lower !== undefined && lower >= extent(events.y)[1])
      refuse(`No response lies above the bound "lower", ${lower}.`);
    if (horizon !== undefined && !(horizon > extent(sample.time)[0] && horizon <= extent(sample.time)[1]))
      refuse(`The "horizon" must lie within the range of ${label}, ${extent(sample.time).join(' to ')}.`);
    warnOfCensoring(sample, events, context.warn);

    const tuned = given.grid && (await tune(sample, given, directions, context));
    const plan = planFor(given, directions, tuned?.choice);
    const training = await trainAloud(events, plan, context);
    warnOfInputs(events, training, schema.names.slice(Number(schema.intercept)), context.warn);
    warnOfTraining(training, plan, context.warn);

    const scoring = { tau, withinRange, horizon, compare };
    const scores = test && (await scoreModels(training, events, test, scoring, context.runtime));
    if (scores?.length === 0) throw new TaulineError('bad-data', NONE_WITHIN_RANGE);
    const tables = {
      ...(tuned && { tuning: tuned.table }),
      ...(scores && { test: Frame.from(scores.map((row) => ({ ...row }))) }),
      ...(splits && { splits: await scoreSplits({ sample, plan, scoring }, splits, context) }),
      history: historyOf(training),
    };
    const state: NeuralState = {
      schema,
      label,
      tau,
      network: training.network,
      scaling: training.scaling,
      horizon,
      ranges: directions.map((_, j) => extent(column(events.x, j)).toSpliced(1, 0, median(column(events.x, j)))),
      dropout: plan.dropout,
      seed: context.random().integer(2 ** 31),
      draws: given.inference === 'bootstrap' ? await bootstrap(sample, plan, given.replicates, context) : [],
    };
    return { coefficients: [], statistics: summarise(training, events, tau), rowsUsed, rowsDropped, tables, state };
  },

  predict,
  views,
});
