import { counted, described, listSome, option, values, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema, Warn } from '@tauline/core';
import { Random, takeRows, type DenseMatrix } from '@tauline/numeric';
import { summariseDraws } from '@tauline/resample';
import { timeScaleOf, toTime } from '@tauline/survival';
import * as v from 'valibot';
import { rowsWithin } from './evaluation';
import { drawMasks } from './network';
import { refuse } from './options';
import { inputsOf, positions } from './sample';
import { quantilesOf, type Learned } from './train';

export interface NeuralState extends Learned {
  readonly schema: Schema;
  /** The expression of the response, or of its time. */
  readonly label: string;
  readonly tau: readonly number[];
  /** The least, median and greatest value of each input, among the rows trained on. */
  readonly ranges: readonly (readonly number[])[];
  readonly horizon?: number;
  readonly dropout: number;
  /** For the dropout draws of predictions. */
  readonly seed: number;
  /** The bootstrap's networks. */
  readonly draws: readonly Learned[];
}

export const predictOptions = {
  tau: described(
    v.optional(values.levels),
    'The levels to predict: any, for a fit with "noncrossing"; otherwise some of its own.',
    'levels',
  ),
  scale: described(v.optional(v.picklist(['model', 'time']), 'model'), 'With time, a log() in the response is undone.'),
  sort: described(v.optional(v.boolean(), false), "Sort each row's quantiles, so that they do not cross."),
  interval: described(
    v.optional(v.boolean(), false),
    'Add an interval for each quantile: from the bootstrap if the fit has one, and otherwise from dropout.',
  ),
  level: option.level,
  replicates: described(v.optional(values.whole(2, 10_000), 100), 'The number of dropout draws.'),
};

function atLevels(
  state: NeuralState,
  learned: Learned,
  x: DenseMatrix,
  tau: readonly number[],
  masks?: Float64Array[],
): Float64Array[] {
  if (state.network.levelWeights) return quantilesOf(learned, x, tau, masks);
  const all = quantilesOf(learned, x, state.tau, masks);
  return tau.map((level) => all[state.tau.indexOf(level)]);
}

function sortRows(quantiles: Float64Array[]): Float64Array[] {
  const row = new Float64Array(quantiles.length);
  for (let i = 0; i < quantiles[0].length; i++) {
    quantiles.forEach((each, k) => (row[k] = each[i]));
    row.sort().forEach((value, k) => (quantiles[k][i] = value));
  }
  return quantiles;
}

export function hasIntervals({ draws, dropout }: NeuralState): boolean {
  return draws.length > 1 || dropout > 0;
}

const BLOCK_ROWS = 2048;

/**
 * Percentiles of the bootstrap's networks, or the mean ± z·SD of networks thinned by dropout (Gal and Ghahramani 2016).
 * All rows meet the same thinned networks, so a row's interval does not depend on the others.
 */
export function intervalsAt(
  state: NeuralState,
  x: DenseMatrix,
  tau: readonly number[],
  { level = 0.95, replicates = 100 } = {},
): { lower: Float64Array[]; upper: Float64Array[] } {
  const random = new Random(state.seed);
  const resampled = state.draws.length > 1;
  const members = resampled
    ? state.draws.map((learned) => ({ learned, masks: undefined }))
    : Array.from({ length: replicates }, () => ({
        learned: state,
        masks: drawMasks(state.network, state.dropout, random),
      }));
  const lower = tau.map(() => new Float64Array(x.rows));
  const upper = tau.map(() => new Float64Array(x.rows));
  const all = positions(x.rows);
  const drawn = new Float64Array(members.length);
  for (let start = 0; start < x.rows; start += BLOCK_ROWS) {
    const block = takeRows(x, all.subarray(start, start + BLOCK_ROWS));
    const outputs = members.map(({ learned, masks }) => atLevels(state, learned, block, tau, masks));
    for (let k = 0; k < tau.length; k++) {
      for (let i = 0; i < block.rows; i++) {
        let centre = 0;
        for (let m = 0; m < drawn.length; m++) centre += (drawn[m] = outputs[m][k][i]) / drawn.length;
        const ends = summariseDraws(centre, drawn, level, resampled ? 'percentile' : 'normal');
        lower[k][start + i] = ends.lower ?? NaN;
        upper[k][start + i] = ends.upper ?? NaN;
      }
    }
  }
  return { lower, upper };
}

function checkLevels({ tau: fitted, network }: NeuralState, tau: readonly number[], warn: Warn): void {
  const unknown = tau.filter((level) => !fitted.includes(level));
  if (unknown.length > 0 && (!network.levelWeights || fitted.length === 1))
    refuse(
      `The fit has no level ${listSome(unknown)}. Only one with "noncrossing" and several levels predicts others.`,
    );
  const outside = tau.filter((level) => level < fitted[0] || level > fitted[fitted.length - 1]);
  if (outside.length > 0)
    warn(
      'level-outside',
      `The network was trained from ${fitted[0]} to ${fitted.at(-1)}, so it extrapolates at ${listSome(outside)}.`,
    );
}

export function predict(
  state: NeuralState,
  data: Frame,
  options: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { tau = state.tau, sort, interval } = options;
  checkLevels(state, tau, context.warn);
  if (interval && !hasIntervals(state))
    refuse('Intervals need a fit with "dropout" above 0, or with the inference "bootstrap".');
  const { x: coded, rows } = context.code(data, state.schema);
  const x = inputsOf(coded, state.schema);
  const quantiles = atLevels(state, state, x, tau);
  if (!sort) {
    warnOfCrossing(tau, quantiles, rows, (code, message) =>
      context.warn(code, message.replace(/Sort each.*/, 'Predict with "sort", or fit with "noncrossing".')),
    );
  }
  const widened = state.ranges.map(([least, , most]) => [least - (most - least) / 10, most + (most - least) / 10]);
  const far = x.rows - rowsWithin(x, widened).length;
  if (far > 0)
    context.warn(
      'extrapolation',
      `In ${counted(far, 'row')} a covariate lies well outside the range that was trained on.`,
    );
  const { horizon = Infinity } = state;
  const reaching = tau.filter((_, k) => quantiles[k].some((value) => value >= horizon));
  if (reaching.length > 0)
    context.warn(
      'beyond-horizon',
      `Some quantiles at ${listSome(reaching)} reach the horizon, and may lie anywhere beyond it.`,
    );
  const scale = options.scale === 'time' ? timeScaleOf(state.label) : 'identity';
  const shown = (list: Float64Array[]): Float64Array[] =>
    (sort ? sortRows(list) : list).map((each) => each.map((value) => toTime(value, scale)));
  const columns = Object.entries(interval ? intervalsAt(state, x, tau, options) : {}).flatMap(([end, list]) =>
    shown(list as Float64Array[]).map((each, k) => [`${end}${tau[k]}`, each]),
  );
  return { tau, rows, quantiles: shown(quantiles), columns: Object.fromEntries(columns) };
}
