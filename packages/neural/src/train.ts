import { TaulineError } from '@tauline/core';
import { checkLoss, mean, sum, type DenseMatrix, type Random } from '@tauline/numeric';
import { difference, sequence, weightedQuantiles } from '@tauline/numeric/internal';
import { copiesIn } from '@tauline/resample/internal';
import { descend } from './descent';
import { Backpropagation } from './engine/backpropagation';
import { evaluate, type Network } from './network';
import type { Plan } from './plan';
import type { Events } from './sample';
import { learnScaling, standardEvents, standardInputs, standardise, type Scaling } from './scaling';

export interface Learned {
  readonly network: Network;
  readonly scaling: Scaling;
}

interface Run {
  readonly theta: Float32Array;
  /** What starts are compared by: the held-out loss if there is one. */
  readonly score: number;
  /** The epoch whose weights are kept. */
  readonly kept: number;
  /** Whether it ended before the limit on epochs. */
  readonly rested: boolean;
  readonly loss: number[];
  readonly heldOutLoss: number[];
  /** The weights at the epochs that were asked for, as far as the run got. */
  readonly snapshots: Float32Array[];
}

export interface Training extends Learned, Pick<Run, 'kept' | 'rested' | 'loss' | 'heldOutLoss'> {
  readonly rowsHeldOut: number;
  /** The training loss over that of the best constants. */
  readonly relativeLoss: number;
  /** One for each epoch asked for. */
  readonly checkpoints: readonly Network[];
}

/** Yields the epochs done and the most there may be. */
export type Steps<Result> = Generator<readonly [done: number, total: number], Result>;

export function quantilesOf(
  { network, scaling }: Learned,
  x: DenseMatrix,
  tau: readonly number[],
  masks?: readonly Float64Array[],
): Float64Array[] {
  const { centre, scale } = scaling.response;
  const outputs = evaluate(network, standardInputs(x, scaling), tau, masks);
  return outputs.map((values) => values.map((value) => centre + scale * value));
}

/** The weighted mean check loss at each level. */
export function meanLosses({ y, weights }: Events, fitted: readonly Float64Array[], tau: readonly number[]): number[] {
  return tau.map((level, k) => checkLoss(difference(y, fitted[k]), level, weights) / sum(weights));
}

function diverged({ optimizer, learningRate }: Plan, epoch: number): never {
  const cure = optimizer === 'lbfgs' ? 'Raise "lambda"' : `Lower "learningRate" from ${learningRate}`;
  throw new TaulineError('diverged', `Training had diverged by epoch ${epoch}. ${cure}.`, { kind: 'failure' });
}

/** With fewer rows than this, too few could be held out to say when to stop. */
export const FEW_ROWS = 25;

interface Schedule {
  readonly rows: Int32Array;
  readonly heldOut: Int32Array;
  readonly epochs: number;
  readonly patience: number;
}

/** Holds out about `held` rows at random. Copies of a row go together, or the held-out loss would reward overfitting. */
function holdOut({ x, y }: Events, held: number, random: Random): Pick<Schedule, 'rows' | 'heldOut'> {
  const all = sequence(y.length);
  if (held === 0) return { rows: all, heldOut: all.subarray(0, 0) };
  const copies = copiesIn({ x, y });
  if (!copies) {
    const order = random.shuffle(all);
    return { rows: order.subarray(held), heldOut: order.subarray(0, held) };
  }
  const originals = copies.levels.length;
  const chosen = new Set(random.sample(originals, Math.max(1, Math.floor((held * originals) / y.length))));
  return {
    rows: all.filter((i) => !chosen.has(copies.codes[i])),
    heldOut: all.filter((i) => chosen.has(copies.codes[i])),
  };
}

function schedule(examples: Events, plan: Plan, random: Random): Schedule {
  const count = examples.y.length;
  const { holdout = count < FEW_ROWS && !plan.patience ? 0 : 0.2 } = plan;
  const held = Math.ceil(holdout * count);
  if (held === count)
    throw new TaulineError(
      'too-few-rows',
      `Holding out ${held} of ${count} rows leaves none to train on. Lower "holdout".`,
    );
  const { rows, heldOut } = holdOut(examples, held, random);
  const batches = Math.ceil(rows.length / plan.batchSize);
  const batched = plan.optimizer !== 'lbfgs';
  return {
    rows,
    heldOut,
    epochs: plan.epochs ?? (batched ? Math.max(200, Math.ceil((held > 0 ? 20_000 : 500) / batches)) : 1000),
    patience: plan.patience ?? (batched ? Math.max(10, Math.ceil(500 / batches)) : 50),
  };
}

function* runOnce(
  engine: Backpropagation,
  plan: Plan,
  times: Schedule,
  marks: readonly number[],
  random: Random,
): Steps<Run> {
  const { rows, heldOut, epochs, patience } = times;
  const { theta } = engine.parameters;
  const loss: number[] = [];
  const heldOutLoss: number[] = [];
  const snapshots: Float32Array[] = [];
  let best = { theta, score: Infinity, kept: 0 };
  for (const value of descend(engine, rows, plan, epochs, random)) {
    if (value !== undefined) {
      const epoch = loss.push(value);
      if (!Number.isFinite(value)) diverged(plan, epoch);
      if (heldOut.length > 0) {
        const score = engine.run(heldOut, { huber: 0 });
        heldOutLoss.push(score);
        if (score < best.score) best = { theta: theta.slice(), score, kept: epoch };
      } else best = { theta, score: value, kept: epoch };
      if (marks.includes(epoch)) snapshots.push(best.theta.slice());
    }
    yield [loss.length, epochs];
    if (loss.length >= epochs || loss.length - best.kept >= patience) break;
  }
  return { ...best, theta: best.theta.slice(), rested: loss.length < epochs, loss, heldOutLoss, snapshots };
}

/**
 * Moves each level's own output bias to its exact optimum. Noisy steps, dropout and early stopping all leave it off,
 * and the share under the fit with it.
 * @returns the outputs on the rows too
 */
function centred(network: Network, { x, y, weights }: Events, tau: readonly number[]): [Network, Float64Array[]] {
  const fitted = evaluate(network, x, tau);
  if (network.levelWeights || network.lower !== undefined) return [network, fitted];
  const { bias } = network.layers[network.layers.length - 1];
  const moved = fitted.map((values, k) => {
    const [shift] = weightedQuantiles(difference(y, values), weights, [tau[k]]);
    bias[k] += shift;
    return values.map((value) => value + shift);
  });
  return [network, moved];
}

/** A loss this many times that of constants is no fit at all. */
const RUNAWAY = 20;

/** @param marks ascending epochs, at each of which the network is kept as well */
export function* train(events: Events, plan: Plan, random: Random, marks: readonly number[] = []): Steps<Training> {
  const { tau, starts } = plan;
  const scaling = learnScaling(events);
  const examples = standardEvents(events, scaling);
  const lower =
    plan.lower === undefined || scaling.response.scale === 0
      ? undefined
      : Math.max(-1e6, standardise(plan.lower, scaling.response));
  const engine = new Backpropagation({ ...plan, lower }, examples);
  const times = schedule(examples, plan, random);
  const constants = [...weightedQuantiles(examples.y, examples.weights, tau)];
  const runs: Run[] = [];
  for (let start = 0; start < starts; start++) {
    engine.parameters.initialise(random, plan.noncrossing ? [0] : constants, plan.optimizer === 'lbfgs');
    const steps = runOnce(engine, plan, times, marks, random);
    let next = steps.next();
    for (; !next.done; next = steps.next()) yield [start * times.epochs + next.value[0], starts * times.epochs];
    runs.push(next.value);
  }
  const { theta, snapshots, ...run } = runs.reduce((a, b) => (b.score < a.score ? b : a));
  const build = (weights: Float32Array): [Network, Float64Array[]] => {
    engine.parameters.theta.set(weights);
    return centred(engine.parameters.toNetwork(), examples, tau);
  };
  const [network, fitted] = build(theta);
  const flat = constants.map((value) => examples.y.map(() => Math.max(value, lower ?? -Infinity)));
  const [own, baseline] = [fitted, flat].map((values) => mean(meanLosses(examples, values, tau)));
  if (!(own <= RUNAWAY * Math.max(baseline, 0.1))) diverged(plan, run.loss.length);
  const checkpoints = marks.map((_, m) => (snapshots[m] ? build(snapshots[m])[0] : network));
  const relativeLoss = baseline > 0 ? own / baseline : 1;
  return { ...run, network, scaling, checkpoints, relativeLoss, rowsHeldOut: times.heldOut.length };
}
