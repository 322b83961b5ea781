import { defineModel, Frame, refuseOption, type FitResult, type RunContext, type Statistics } from '@tauline/core';
import { follow } from '@tauline/core/internal';
import { column, extent, mean, median } from '@tauline/numeric';
import { runBootstrap } from '@tauline/resample/internal';
import { bootstrapRun, uncertaintyOf } from './bootstrap';
import { warnOfCensoring, warnOfInputs, warnOfTraining } from './diagnostics';
import { scoreModels, scoreSplits } from './evaluation';
import { countParameters } from './network';
import { checkOptions, conditions, options, type Options } from './options';
import { directionsOf, planFor, type Plan } from './plan';
import { predict, predictOptions, takesAnyLevel, type NeuralState } from './predict';
import { codeSample, prepare, weighEvents, type Events, type Sample } from './sample';
import { meanLosses, quantilesOf, train, type Learned, type Training } from './train';
import { quasiAic, tune } from './tuning';
import { views } from './views';

/** The first shape of the state held the bootstrap's networks. */
type FirstState = NeuralState & { readonly draws: readonly Learned[] };

function withoutDraws({ draws: _draws, ...state }: FirstState): NeuralState {
  return state;
}

function checkBounds({ lower, horizon }: Options, { time }: Sample, { y }: Events, label: string): void {
  if (lower !== undefined && lower >= extent(y)[1]) refuseOption('lower', `is ${lower}, and no response lies above it`);
  const [first, last] = extent(time);
  if (horizon !== undefined && !(horizon > first && horizon <= last))
    refuseOption('horizon', `must lie within the range of ${label}, ${first} to ${last}`);
}

async function trainWithProgress(events: Events, plan: Plan, context: RunContext): Promise<Training> {
  let most = 1;
  const training = await follow(train(events, plan, context.random()), context, ([done, total]) => {
    most = total;
    context.progress('training', Math.min(done, total - 1), total);
  });
  context.progress('training', most, most);
  return training;
}

function summarise(training: Training, events: Events, tau: readonly number[]): Statistics[] {
  const { network, loss, kept, rowsHeldOut } = training;
  const fitted = quantilesOf(training, events.x, tau);
  const losses = meanLosses(events, fitted, tau);
  const isBelow = (values: Float64Array): Float64Array => events.y.map((value, i) => Number(value <= values[i]));
  return tau.map((level, k) => ({
    tau: level,
    objective: losses[k],
    shareBelow: mean(isBelow(fitted[k]), events.weights),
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
  mainOptions: ['hidden', 'noncrossing', 'epochs', 'tuningGrid'],
  conditions,
  formerNames: {
    statistics: { coverage: 'shareBelow' },
    warnings: { 'draws-lost': 'lost-draws', 'splits-lost': 'lost-draws' },
  },

  async fit(data, given, context) {
    checkOptions(given);
    const { tau, withinRange, horizon, baselines, splits, replicates } = given;
    const { design, sample, label } = prepare(data, given, context);
    const { schema, rowsUsed, rowsDropped } = design;
    const directions = directionsOf(given, schema);
    const test = given.testData && codeSample(given.testData, schema, given.weights, context);
    const events = weighEvents(sample);
    checkBounds(given, sample, events, label);
    warnOfCensoring(sample, events, context.warn);

    const tuned = given.tuningGrid && (await tune(sample, given, directions, context));
    const plan = planFor(given, directions, tuned?.choice);
    const training = await trainWithProgress(events, plan, context);
    warnOfInputs(events, training, schema.names.slice(Number(schema.intercept)), context.warn);
    warnOfTraining(training, plan, context.warn);

    const scoring = { tau, withinRange, horizon, baselines };
    const scores = test && (await scoreModels(training, events, test, scoring, context.runtime));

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
    };
    const sampling = { rows: sample.x.rows, weights: sample.weights, replicates };
    const networks =
      given.inference === 'bootstrap' ? await runBootstrap(context, bootstrapRun, { sample, plan }, sampling) : [];
    return {
      coefficients: [],
      statistics: summarise(training, events, tau),
      rowsUsed,
      rowsDropped,
      tables,
      state,
      uncertainty: uncertaintyOf(state, networks),
      settled: { optimizer: plan.optimizer, criterion: given.criterion ?? 'cv' },
    };
  },

  predict,
  views,

  levelRange: (state) => (takesAnyLevel(state) ? extent(Float64Array.from(state.tau)) : undefined),

  migrations: [withoutDraws],
  recoverUncertainty: ({ state }: FitResult<FirstState>) => uncertaintyOf(withoutDraws(state), state.draws),
});
