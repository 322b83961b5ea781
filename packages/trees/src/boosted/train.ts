// The two kinds of run: trials on a part of the rows, which find the number of rounds, and the fit itself.
import { defineTask, inlineExecutor, type RunContext } from '@tauline/core';
import { gather, Random, sortedQuantile, sum } from '@tauline/numeric';
import { weightedQuantiles } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { standardised, type Sample } from '../sample';
import type { Settings } from './settings';
import { boostOnce, describeTree, type RowCounts } from './round';
import type { BoostedTree } from './state';
import { createWorkspace, type Workspace } from './workspace';

/** When a trial ends. Without `patience` it runs all the rounds, and chooses the last. */
export interface Stopping {
  readonly rounds: number;
  readonly patience?: number;
}

export interface Trial {
  /** The number of rounds with the least held-out loss. */
  readonly rounds: number;
  /** The mean loss of the held-out rows after 0, 1, 2 and more rounds. */
  readonly losses: Float64Array;
  /** For each level, the held-out rows' residuals from their sorted quantiles after `rounds`. */
  readonly residuals: readonly Float64Array[];
}

interface TrialInput {
  readonly fold: Fold;
  readonly seed: number;
}

/** Called before each round. */
type Pause = (round: number) => Promise<void>;

/** Lists the rows in the workspace, and starts each level at the quantile of the training rows. */
function begin(space: Workspace, { train, test }: Fold): { start: number[]; counts: RowCounts } {
  const { at, ints, floats, stride, slots } = space;
  const { y, weights, scale } = space.sample;
  const { tau, wanted } = space.settings;
  const own = gather(y, train);
  const start = weights
    ? [...weightedQuantiles(own, gather(weights, train), tau)]
    : tau.map((level) => sortedQuantile(own, level, 1));
  ints.set(train, at.training);
  ints.set(test, at.heldOut);
  // The padding is positive, and so never counts as a residual under 0.
  floats.fill(1, at.residuals, at.residuals + y.length * stride);
  slots.forEach((slot, k) => {
    for (let i = 0; i < y.length; i++) floats[at.residuals + i * stride + slot] = standardised(y[i] - start[k], scale);
  });
  return { start: wanted.map((k) => start[k]), counts: { training: train.length, heldOut: test.length } };
}

/** A row's quantiles ascend when its residuals descend. */
function sortedResiduals(space: Workspace, stored: Float32Array, rows: Int32Array): Float64Array[] {
  const { stride, sample, settings } = space;
  const slots = settings.wanted.map((k) => space.slots[k]);
  const residuals = slots.map(() => new Float64Array(rows.length));
  const own = new Float64Array(slots.length);
  rows.forEach((row, i) => {
    for (let k = 0; k < slots.length; k++) own[k] = stored[row * stride + slots[k]];
    own.sort().reverse();
    for (let k = 0; k < slots.length; k++) residuals[k][i] = sample.scale * own[k];
  });
  return residuals;
}

async function runTrial(
  space: Workspace,
  stopping: Stopping,
  { fold, seed }: TrialInput,
  pause?: Pause,
): Promise<Trial> {
  const { kernels, at, ints, stride, sample } = space;
  const { counts } = begin(space, fold);
  const random = new Random(seed);
  const heldOutWeight = sum(fold.test.map((row) => ints[at.weights + row]));
  const meanLoss = (): number =>
    (kernels.checkLoss(counts.heldOut, at.heldOut, at.residuals, stride, at.weights, at.levels) * sample.scale) /
    (heldOutWeight * space.settings.wanted.length);
  const current = space.floats.subarray(at.residuals, at.residuals + sample.y.length * stride);
  const atBest = current.slice();
  const losses = [meanLoss()];
  let best = 0;
  for (let round = 0; round < stopping.rounds && round - best < (stopping.patience ?? Infinity); round++) {
    await pause?.(round);
    boostOnce(space, counts, round, random);
    losses.push(meanLoss());
    if (stopping.patience === undefined ? round + 1 < stopping.rounds : losses[round + 1] >= losses[best]) continue;
    best = round + 1;
    atBest.set(current);
  }
  return { rounds: best, losses: Float64Array.from(losses), residuals: sortedResiduals(space, atBest, fold.test) };
}

export const trialTask = defineTask({
  name: 'trees/trial',
  run: (shared: { sample: Sample; settings: Settings; stopping: Stopping }, input: TrialInput): Promise<Trial> =>
    runTrial(createWorkspace(shared.sample, shared.settings), shared.stopping, input),
});

/**
 * A trial on each fold. Several run through the executor. Otherwise they run here, where each round can report its
 * progress and be cancelled.
 */
export async function runTrials(
  space: Workspace,
  stopping: Stopping,
  folds: readonly Fold[],
  context: RunContext,
): Promise<Trial[]> {
  const random = context.random();
  const inputs = folds.map((fold) => ({ fold, seed: random.integer(2 ** 31) }));
  if (folds.length > 1 && context.settings.executor !== inlineExecutor)
    return context.map(
      trialTask,
      { sample: space.sample, settings: space.settings, stopping },
      inputs,
      'held-out rounds',
    );
  const trials: Trial[] = [];
  for (const [k, input] of inputs.entries()) {
    const stage = folds.length > 1 ? `held-out rounds, fold ${k + 1} of ${folds.length}` : 'held-out rounds';
    const pause: Pause = (round) => {
      context.progress(stage, round, stopping.rounds);
      return context.checkpoint();
    };
    trials.push(await runTrial(space, stopping, input, pause));
  }
  return trials;
}

/** Boosts on some rows for a number of rounds. `gains` has the total gain of each covariate's splits. */
export async function train(
  space: Workspace,
  rows: Int32Array,
  rounds: number,
  random: Random,
  context: RunContext,
): Promise<{ start: number[]; trees: BoostedTree[]; gains: Float64Array }> {
  const { start, counts } = begin(space, { train: rows, test: new Int32Array() });
  const gains = new Float64Array(space.sample.covariates.length);
  const trees: BoostedTree[] = [];
  for (let round = 0; round < rounds; round++) {
    await context.checkpoint();
    trees.push(describeTree(space, boostOnce(space, counts, round, random), gains));
    context.progress('rounds', round + 1, rounds);
  }
  return { start, trees, gains };
}
