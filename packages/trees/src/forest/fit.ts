import { listSome, refuseOption, type FitResult, type Frame, type RunContext, type Warn } from '@tauline/core';
import { range, sum } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { conformalRank, warnOfFewScores } from '../calibration';
import { copiesAmong, holdOut } from '../held-out';
import { prepareTraining, type Sample, type Training } from '../sample';
import { checkChartTerms, importanceTable } from '../views';
import { addLevels, calibratedLevel, heldOutLevels, noLevelSums, ROUNDING, shareAtOrBelow } from './calibrate';
import { rowLevels, type RowLevels } from './calibrate';
import { growTask, type GrownTree } from './grow';
import type { ForestOptions } from './options';
import type { ForestState, HeldOutLevels } from './state';

/** A task grows trees until they add up to this many rows, but no more than so many trees. */
const TASK = { rows: 200_000, trees: 10 };
const BACKGROUND_ROWS = 64;
/** The seconds that a tree takes for each row: a fixed part, and one for each covariate that a node tries. */
const ROW_SECONDS = { fixed: 2e-7, covariate: 6e-8 };

/** The covariates that a node tries. Beyond 36 of them, a third would cost much time for little gain. */
function triedCovariates({ covariates: { length } }: Sample, { covariateShare }: ForestOptions): number {
  const wanted = covariateShare === undefined ? Math.min(length / 3, 2 * Math.sqrt(length)) : covariateShare * length;
  return Math.min(length, Math.max(1, Math.ceil(wanted - 1e-9)));
}

/** The tree without the members that it was grown on. */
function madeHonest({ tree, drawn, gains }: GrownTree): GrownTree {
  const keptBefore = new Int32Array(drawn.length + 1);
  drawn.forEach((isDrawn, m) => (keptBefore[m + 1] = keptBefore[m] + 1 - isDrawn));
  const members = tree.members.filter((_, m) => drawn[m] === 0);
  const starts = tree.starts.map((start) => keptBefore[start]);
  return { tree: { ...tree, starts, members }, drawn: new Uint8Array(members.length), gains };
}

async function growForest(
  sample: Sample,
  fold: Fold,
  options: ForestOptions,
  context: RunContext,
): Promise<GrownTree[]> {
  const { trees, treeRows, nodeSize, honest } = options;
  const plan = {
    sample,
    rows: fold.train,
    heldOut: fold.test,
    treeRows,
    nodeSize,
    tried: triedCovariates(sample, options),
  };
  const perTask = Math.min(TASK.trees, Math.ceil(TASK.rows / Math.min(treeRows, fold.train.length)));
  const counts = range(Math.ceil(trees / perTask)).map((task) => Math.min(perTask, trees - task * perTask));
  const stage = fold.test.length > 0 ? 'trees for calibration' : 'trees';
  const grown = (await context.map(growTask, plan, counts, stage, counts)).flat();
  return honest ? grown.map(madeHonest) : grown;
}

/** @param heldOut rows that fill no leaf, and are the only ones to be scored; without them, all are scored out of bag */
async function scoreRows(
  sample: Sample,
  grown: readonly GrownTree[],
  heldOut: Int32Array | undefined,
  context: RunContext,
): Promise<RowLevels> {
  const { y, weights } = sample;
  const sums = noLevelSums(y.length);
  const leafWeights = weights?.slice() ?? new Float64Array(y.length).fill(1);
  for (const row of heldOut ?? []) leafWeights[row] = 0;
  for (const tree of grown) {
    await context.checkpoint();
    addLevels(sums, tree, y, leafWeights);
  }
  return rowLevels(sums, heldOut ?? sequence(y.length), y, leafWeights);
}

/** Rows that depend on one another tell their trees about those left out, so they need forests that saw none of them. */
function calibrationFolds({ sample, units }: Training, context: RunContext): Fold[] {
  const cluster = units.cluster ?? (units.time ? undefined : copiesAmong(sample));
  if (!cluster && !units.time) return [];
  return holdOut(sequence(sample.y.length), { ...units, cluster }, undefined, context);
}

async function scoreFold(sample: Sample, fold: Fold, options: ForestOptions, context: RunContext): Promise<RowLevels> {
  // The held-out rows go down every tree, so no more are taken than a tree has of its own.
  const step = Math.ceil(fold.test.length / options.treeRows);
  const test = fold.test.filter((_, i) => i % step === 0);
  return scoreRows(sample, await growForest(sample, { ...fold, test }, options, context), test, context);
}

/** Warns of levels that calibration cannot bring about, because too many responses lie beyond all the others. */
export function warnOfUnreachedLevels(tau: readonly number[], { below, upTo }: HeldOutLevels, warn: Warn): void {
  warnOfFewScores(tau, upTo.length, warn);
  const unreached = tau.filter((level) => {
    const position = conformalRank(level, upTo.length) - 1;
    return level < 0.5 ? upTo[position] < ROUNDING : level > 0.5 && below[position] > 1 - ROUNDING;
  });
  if (unreached.length === 0) return;
  const cause = 'too many held-out responses lie beyond all those of the training rows, and trees cannot extrapolate';
  warn(
    'level-not-corrected',
    `The quantiles at ${listSome(unreached)} do not lie far enough out: ${cause}. If the response has a trend, fit its changes.`,
  );
}

export async function fitForest(
  data: Frame,
  options: ForestOptions,
  context: RunContext,
): Promise<FitResult<ForestState>> {
  const { tau, trees, treeRows } = options;
  for (const name of ['increasing', 'decreasing'] as const)
    if (options[name])
      refuseOption(name, 'cannot hold in a forest, whose weights keep no order. Use the model "boosted"');
  const training = await prepareTraining(data, options, context);
  const { coding, sample, rowsUsed, rowsDropped } = training;
  checkChartTerms(coding, options.chartTerms);
  const isCalibrated = options.calibrate !== 'none';
  const folds = isCalibrated ? calibrationFolds(training, context) : [];
  const perRow = ROW_SECONDS.fixed + ROW_SECONDS.covariate * triedCovariates(sample, options);
  const seconds = perRow * Math.min(rowsUsed, treeRows) * trees * (1 + folds.length);
  context.expectSeconds(seconds, 'Threads, fewer "trees" or fewer "treeRows" would be quicker.');

  const scored: RowLevels[] = [];
  for (const fold of folds) scored.push(await scoreFold(sample, fold, options, context));
  const grown = await growForest(sample, { train: sequence(rowsUsed), test: new Int32Array() }, options, context);
  if (isCalibrated && folds.length === 0) scored.push(await scoreRows(sample, grown, undefined, context));
  const heldOut = heldOutLevels(scored, sample);
  const heldOutRows = sum(scored.map(({ rows }) => rows.length));
  if (heldOut) warnOfUnreachedLevels(tau, heldOut, context.warn);
  else if (isCalibrated)
    context.warn('few-rows', 'The forest is not calibrated, since no tree left out a row that it could score.');

  const statistics = tau.map((level) => {
    if (!heldOut) return { tau: level, trees };
    const calibratedTau = calibratedLevel(level, heldOut);
    const rawShareBelow = shareAtOrBelow(level, heldOut);
    const shareBelow = shareAtOrBelow(calibratedTau, heldOut);
    return { tau: level, trees, heldOutRows, rawShareBelow, calibratedTau, shareBelow };
  });
  const gains = grown.map((tree) => tree.gains).reduce((total, own) => total.map((gain, j) => gain + own[j]));
  const count = Math.min(rowsUsed, BACKGROUND_ROWS);
  const background = training.valuesAt(sequence(count).map((k) => Math.floor(((k + 0.5) * rowsUsed) / count)));
  const { y: responses, weights } = sample;
  return {
    coefficients: [],
    statistics,
    rowsUsed,
    rowsDropped,
    tables: { importance: importanceTable(coding, gains) },
    state: { ...coding, tau, responses, weights, trees: grown.map(({ tree }) => tree), heldOut, background },
  };
}
