import { counted, listSome, option, refuseOption, values, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema, Uncertainty, Warn } from '@tauline/core';
import { choice, flag, levelList, onResponseScale, optional, scaleOfSchema } from '@tauline/core/internal';
import { summariseDraws } from '@tauline/core/internal';
import type { Limits } from '@tauline/core/internal';
import { mean, Random, range, takeRows, type DenseMatrix } from '@tauline/numeric';
import { filled, sequence } from '@tauline/numeric/internal';
import { drawnStates } from './bootstrap';
import { rowsWithin } from './evaluation';
import { drawMasks } from './network';
import { inputsOf } from './sample';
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
}

export const predictOptions = {
  tau: levelList().help('The levels to predict: any, for a fit with "noncrossing"; otherwise some of its own.'),
  scale: choice(['model', 'response', 'time'], 'model').help(
    'With response, a rising transformation in the formula is undone. With time, only a log() is.',
  ),
  interval: flag(false).help(
    'Add an interval for each quantile: from the bootstrap if the fit has one, and otherwise from dropout.',
  ),
  level: option.level,
  replicates: optional(values.whole(2, 10_000), 100).help('The number of dropout draws.'),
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

/** The bootstrap's networks that take the fit's columns. A draw that lost a factor level has others. */
export function drawnNetworks({ schema }: NeuralState, uncertainty: Uncertainty | undefined): readonly Learned[] {
  return drawnStates(uncertainty).filter((drawn) => drawn.schema.names.join() === schema.names.join());
}

const BLOCK_ROWS = 2048;
const FIELDS = ['lower', 'upper', 'stdError'] as const;

/**
 * Percentiles of the bootstrap's networks, or the mean ± z·SD of networks thinned by dropout (Gal and Ghahramani 2016).
 * All rows meet the same thinned networks, so a row's interval does not depend on the others.
 */
export function intervalsAt(
  state: NeuralState,
  networks: readonly Learned[],
  x: DenseMatrix,
  tau: readonly number[],
  { level = 0.95, replicates = 100 } = {},
): Limits[] | undefined {
  const resampled = networks.length > 1;
  if (!resampled && state.dropout === 0) return undefined;
  const random = new Random(state.seed);
  const members = resampled
    ? networks.map((learned) => ({ learned, masks: undefined }))
    : range(replicates).map(() => ({ learned: state, masks: drawMasks(state.network, state.dropout, random) }));
  const blank = (): Float64Array => new Float64Array(x.rows);
  const limits = tau.map(() => ({ lower: blank(), upper: blank(), stdError: blank() }));
  for (let start = 0; start < x.rows; start += BLOCK_ROWS) {
    const block = takeRows(x, sequence(Math.min(BLOCK_ROWS, x.rows - start), start));
    const outputs = members.map(({ learned, masks }) => atLevels(state, learned, block, tau, masks));
    limits.forEach((own, k) => {
      for (let i = 0; i < block.rows; i++) {
        const drawn = filled(members.length, (m) => outputs[m][k][i]);
        const summary = summariseDraws(mean(drawn), drawn, level, resampled ? 'percentile' : 'normal');
        for (const field of FIELDS) own[field][start + i] = summary[field] ?? NaN;
      }
    });
  }
  return limits;
}

function intervalColumns(
  state: NeuralState,
  x: DenseMatrix,
  tau: readonly number[],
  options: { level: number; replicates: number },
  { uncertainty, warn }: Context,
): Record<string, Float64Array> {
  const networks = drawnNetworks(state, uncertainty);
  const limits = intervalsAt(state, networks, x, tau, options);
  if (!limits) refuseOption('interval', 'needs a fit with "dropout" above 0, or with the inference "bootstrap"');
  const lost = drawnStates(uncertainty).length - networks.length;
  if (lost > 0)
    warn(
      'lost-draws',
      `Left out ${counted(lost, 'draw')} that lost a factor level, which can make intervals too narrow.`,
    );
  if (networks.length < 2)
    warn(
      'unreliable-inference',
      'These intervals come from dropout, so their width follows its rate and not the number of rows. For confidence intervals, fit with the inference "bootstrap".',
    );
  return Object.fromEntries(FIELDS.flatMap((field) => tau.map((level, k) => [field + level, limits[k][field]])));
}

/** Whether the level is an input of the network, and was varied in training. */
export function takesAnyLevel({ tau, network }: NeuralState): boolean {
  return network.levelWeights !== undefined && tau.length > 1;
}

function checkLevels(state: NeuralState, tau: readonly number[], warn: Warn): void {
  const fitted = state.tau;
  const unknown = tau.filter((level) => !fitted.includes(level));
  if (unknown.length > 0 && !takesAnyLevel(state))
    refuseOption(
      'tau',
      `asks for other levels, but the fit has no level ${listSome(unknown)}. Only one with "noncrossing" and several levels predicts others`,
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
  const { tau = state.tau } = options;
  checkLevels(state, tau, context.warn);

  const { x: coded, rows } = context.code(data, state.schema);
  const x = inputsOf(coded, state.schema);
  const quantiles = atLevels(state, state, x, tau);
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort", or fit with "noncrossing".');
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
  const columns = options.interval ? intervalColumns(state, x, tau, options, context) : {};
  return onResponseScale({ tau, rows, quantiles, columns }, scaleOfSchema(state.schema, options.scale), context.warn);
}
