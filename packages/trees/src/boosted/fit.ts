import { Frame, type FitResult, type RunContext, type Statistics } from '@tauline/core';
import { sortAcross } from '@tauline/core/internal';
import { checkLoss, gather, mean, sum } from '@tauline/numeric';
import { joined, sequence, weightedQuantiles } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { conformalRank, warnOfFewScores } from '../calibration';
import { copiesAmong, holdOut } from '../held-out';
import { effectiveRows, prepareTraining, type Sample, type Training } from '../sample';
import { checkChartTerms, importanceTable } from '../views';
import type { BoostedOptions } from './options';
import { rawQuantiles } from './predict';
import { settle, type Settings } from './settings';
import type { BoostedState } from './state';
import { runTrials, train, type Trial } from './train';
import { createWorkspace } from './workspace';

/** The rounds that early stopping is guessed to run, for the notice of long work. */
const LIKELY_ROUNDS = 300;
/** The seconds that a round takes for each row: a fixed part, and one for each covariate and each level. */
const ROW_SECONDS = { fixed: 3e-8, covariate: 3e-9, level: 8e-9 };
/** The most points of the learning curve that a fit keeps. */
const CURVE_POINTS = 200;

/** Rows that a fit did not see, with their residuals at each level. */
interface HeldOut {
  readonly rows: Int32Array;
  readonly residuals: readonly Float64Array[];
}

function announce(
  { y, covariates }: Sample,
  options: BoostedOptions,
  { rowShare, tau }: Settings,
  trials: number,
  context: RunContext,
): void {
  const { fixed, covariate, level } = ROW_SECONDS;
  const perRow = fixed + rowShare * (covariate * covariates.length + level * tau.length);
  const rounds = options.rounds ?? Math.min(LIKELY_ROUNDS, options.maxRounds);
  const quicker = 'Fewer "rounds" at a higher "learningRate", or a lower "rowShare", would be quicker.';
  context.expectSeconds(perRow * y.length * rounds * (1 + trials), quicker);
}

/** The rows to fit, the folds of those that trials run on, and any rows that are kept for calibration alone. */
function planRows(
  { sample, units: given }: Training,
  { calibrate, rounds, folds: count }: BoostedOptions,
  context: RunContext,
): { rows: Int32Array; folds: Fold[]; aside?: Int32Array } {
  const all = sequence(sample.y.length);
  if (calibrate === 'none' && rounds !== undefined) return { rows: all, folds: [] };
  const units = given.cluster || given.time ? given : { cluster: copiesAmong(sample) };
  const split = calibrate === 'split' ? holdOut(all, units, undefined, context)[0] : undefined;
  const rows = split?.train ?? all;
  if (split && rounds !== undefined) return { rows, folds: [], aside: split.test };
  return { rows, folds: holdOut(rows, units, count, context), aside: split?.test };
}

/** The shift of each level, and the held-out figures before and after it. */
function calibrate(sample: Sample, held: HeldOut, options: BoostedOptions, context: RunContext): Statistics[] {
  const weights = sample.weights ? gather(sample.weights, held.rows) : new Float64Array(held.rows.length).fill(1);
  const count = effectiveRows(weights);
  const isWanted = options.calibrate !== 'none';
  if (isWanted) warnOfFewScores(options.tau, count, context.warn);
  return options.tau.map((tau, k) => {
    const residuals = held.residuals[k];
    const shift = isWanted ? weightedQuantiles(residuals, weights, [conformalRank(tau, count) / count])[0] : 0;
    const shareUpTo = (limit: number): number =>
      mean(
        residuals.map((residual) => Number(residual <= limit)),
        weights,
      );
    const heldOutLoss =
      checkLoss(
        residuals.map((residual) => residual - shift),
        tau,
        weights,
      ) / sum(weights);
    return {
      heldOutRows: held.rows.length,
      heldOutLoss,
      rawShareBelow: shareUpTo(0),
      shift,
      shareBelow: shareUpTo(shift),
    };
  });
}

/** The held-out loss of each trial by round, thinned but for its ends and its chosen round. */
function learningCurve(trials: readonly Trial[]): Frame {
  const step = Math.ceil(sum(trials.map(({ losses }) => losses.length)) / CURVE_POINTS);
  const rows = trials.flatMap(({ losses, rounds }, k) =>
    Array.from(losses, (heldOutLoss, round) => ({ fold: k + 1, round, heldOutLoss })).filter(
      ({ round }) => round % step === 0 || round === rounds || round === losses.length - 1,
    ),
  );
  return Frame.from(rows);
}

function poolTrials(trials: readonly Trial[], folds: readonly Fold[]): HeldOut | undefined {
  const residuals = trials[0]?.residuals.map((_, k) => joined(trials.map((trial) => trial.residuals[k])));
  return residuals && { rows: new Int32Array(joined(folds.map(({ test }) => test))), residuals };
}

function scoreAside(state: BoostedState, { sample, valuesAt }: Training, rows: Int32Array): HeldOut {
  const quantiles = sortAcross(rawQuantiles(state, valuesAt(rows), rows.length));
  return { rows, residuals: quantiles.map((own) => own.map((quantile, i) => sample.y[rows[i]] - quantile)) };
}

export async function fitBoosted(
  data: Frame,
  options: BoostedOptions,
  context: RunContext,
): Promise<FitResult<BoostedState>> {
  const { tau, increasing = [], decreasing = [], maxRounds, patience } = options;
  const training = await prepareTraining(data, { ...options, monotone: [...increasing, ...decreasing] }, context);
  const { coding, sample, rowsUsed, rowsDropped } = training;
  checkChartTerms(coding, options.chartTerms);
  const settings = settle(coding.covariates, rowsUsed, options);
  // Trials take a further stream only on an executor, so this one is taken before them.
  const random = context.random();
  const { rows, folds, aside } = planRows(training, options, context);
  announce(sample, options, settings, folds.length, context);
  const space = createWorkspace(sample, settings);
  const stopping = options.rounds === undefined ? { rounds: maxRounds, patience } : { rounds: options.rounds };
  const trials = await runTrials(space, stopping, folds, context);
  const rounds = options.rounds ?? Math.round(mean(trials.map((trial) => trial.rounds)));
  if (stopping.patience && trials.some((trial) => trial.rounds > Math.max(maxRounds - patience, 0.9 * maxRounds))) {
    const cure = 'Raise "maxRounds" or "leaves" for a closer fit.';
    context.warn('not-converged', `The held-out loss was still falling after ${maxRounds} rounds. ${cure}`);
  }

  const { start, trees, gains } = await train(space, rows, rounds, random, context);
  const raw: BoostedState = { ...coding, tau, start, scale: sample.scale, trees, shifts: tau.map(() => 0) };
  const held = aside ? scoreAside(raw, training, aside) : poolTrials(trials, folds);
  const figures = held ? calibrate(sample, held, options, context) : [];
  const { learningRate, leaves, leafSize } = settings;
  const shifts = tau.map((_, k) => Number(figures[k]?.shift ?? 0));
  return {
    coefficients: [],
    statistics: tau.map((level, k) => ({ tau: level, rounds, learningRate, leaves, leafSize, ...figures[k] })),
    rowsUsed,
    rowsDropped,
    tables: {
      importance: importanceTable(coding, gains),
      ...(trials.length > 0 && { learning: learningCurve(trials) }),
    },
    // A new response may lie beyond all those seen, so the range would weaken the guarantee of a split.
    state: { ...raw, shifts, range: aside ? undefined : [sample.y[0], sample.y[rowsUsed - 1]] },
  };
}
