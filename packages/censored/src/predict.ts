import { asNumbers, counted, formulaColumns, listSome, oneOrMany, refuseOption, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema, Warn } from '@tauline/core';
import {
  choice,
  finite,
  levelList,
  onResponseScale,
  optional,
  planeValues,
  scaleOfSchema,
} from '@tauline/core/internal';
import { allFinite, column, multiply, range, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, plus } from '@tauline/numeric/internal';
import { fromTime, type TimeScale } from '@tauline/survival';
import { deviationsAt, isInBand, type BandDraws } from './band-draws';
import { mirrored } from './plan';
import { readPath, type Interpolation, type Path } from './sample';

/** A time within this share of a fitted quantile lies on it. */
const ROUNDING = 1e-12;

export interface CensoredState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For left censoring `sign` is −1, and this is the path of −y. */
  readonly path: Pick<Path, 'levels' | 'coefficients' | 'end'>;
  readonly sign: number;
  readonly interpolation: Interpolation;
  readonly scale: TimeScale;
  /** The expression of the censoring limit, if the response has one. */
  readonly limit?: string;
  /** For intervals between the levels of the fit. */
  readonly band?: BandDraws;
}

export const predictOptions = {
  tau: levelList().help('The levels to predict; those of the fit unless told.'),
  scale: choice(['model', 'response', 'time'], 'model').help(
    'With response, a rising transformation in the formula is undone, for the quantiles and for "times". With time, only a log() is.',
  ),
  times: optional(oneOrMany(finite)).help('Add the chance of surviving past each of these times.'),
};

type PredictOptions = OptionValues<typeof predictOptions>;

/** The coefficients at a level of the response. */
export function coefficientsAt({ path, sign, interpolation }: CensoredState, tau: number): Float64Array | undefined {
  return readPath(path, mirrored(tau, sign), interpolation)?.map((value) => sign * value + 0);
}

/** One minus the share of levels whose quantile is at most the time, which needs no sorting of crossed quantiles. */
function survivalAt(
  state: CensoredState,
  x: DenseMatrix,
  given: readonly number[],
  scale: PredictOptions['scale'],
): Float64Array[] {
  const { sign } = state;
  const { levels, coefficients, end } = state.path;
  const times = scale === 'time' ? given.map((time) => fromTime(time, state.scale)) : given;
  const undo = scale === 'response' ? scaleOfSchema(state.schema, scale).undo : undefined;
  const shares = times.map(() => new Float64Array(x.rows));
  const highest = new Float64Array(x.rows).fill(-Infinity);
  const fitted = new Float64Array(x.rows);
  coefficients.forEach((b, k) => {
    multiply(x, b, fitted);
    for (let i = 0; i < x.rows; i++) {
      if (undo) fitted[i] = sign * undo(sign * fitted[i])[0];
      highest[i] = Math.max(highest[i], fitted[i]);
    }
    const width = (levels[k + 1] ?? end) - (k > 0 ? levels[k] : 0);
    times.forEach((time, m) => {
      const bound = sign * (time + ROUNDING * (Number.isFinite(time) ? Math.abs(time) : 0));
      for (let i = 0; i < x.rows; i++) if (sign > 0 ? fitted[i] <= bound : fitted[i] < bound) shares[m][i] += width;
    });
  });
  return shares.map((share, m) =>
    share.map((value, i) => {
      if (end < 1 && sign * times[m] > highest[i] + ROUNDING * Math.abs(highest[i])) return NaN;
      return Math.min(1, Math.max(0, sign > 0 ? 1 - value : value));
    }),
  );
}

function survivalColumns(
  state: CensoredState,
  x: DenseMatrix,
  { times = [], scale }: PredictOptions,
  warn: Warn,
): Record<string, Float64Array> {
  if (state.interpolation === 'none')
    refuseOption('times', 'needs a whole path: fit with the method "portnoy", "peng-huang" or "depth"');
  const curves = survivalAt(state, x, times, scale);
  const lost = times.filter((_, m) => curves[m].some(Number.isNaN));
  if (lost.length > 0)
    warn(
      'not-estimable',
      `Some rows have no survival at ${listSome(lost)}, which lies beyond their last estimable quantile. For times before a log(), set "scale" to "response".`,
    );
  return Object.fromEntries(curves.map((curve, m) => [`survival${times[m]}`, curve]));
}

/** The path of each draw, as far as the draw reached. */
function drawnPaths({ path, sign }: CensoredState, band: BandDraws): CensoredState['path'][] {
  const moves = path.levels.map((level) => deviationsAt(band, mirrored(level, sign)));
  return range(band[0].deviations.cols).map((draw) => {
    const moved = path.coefficients.map((b, k) => plus(b, column(moves[k], draw), sign));
    const lost = moved.findIndex((b) => !allFinite(b));
    return lost < 0
      ? { ...path, coefficients: moved }
      : { ...path, coefficients: moved.slice(0, lost), end: path.levels[lost] };
  });
}

/** The draws of a quantile between the fitted levels, or of a survival probability. */
function drawnOutputs(
  state: CensoredState,
  x: DenseMatrix,
  options: PredictOptions,
  warn: Warn,
): PredictionResult['drawn'] {
  const { band } = state;
  if (!band) return undefined;
  return (name) => {
    const tau = options.tau?.find((level) => name === `q${level}` && isInBand(band, level));
    const centre = tau && coefficientsAt(state, tau);
    if (centre)
      return { replicates: columnsOf(deviationsAt(band, tau)).map((move) => multiply(x, plus(centre, move))) };
    const time = options.times?.find((each) => name === `survival${each}`);
    if (time === undefined) return undefined;
    const survivalOn = (path: CensoredState['path']): Float64Array =>
      survivalAt({ ...state, path }, x, [time], options.scale)[0];
    if (survivalOn(state.path).some((chance) => chance >= 0 && !isInBand(band, 1 - chance)))
      warn(
        'unreliable-inference',
        `Some chances of surviving ${time} lie beyond the levels of the band, so their intervals are rough.`,
      );
    return { replicates: drawnPaths(state, band).map(survivalOn), range: [0, 1] };
  };
}

export function predict(
  state: CensoredState,
  data: Frame,
  options: PredictOptions,
  context: Context,
): PredictionResult {
  const { tau = state.tau } = options;
  const limitInputs =
    state.limit === undefined ? [] : formulaColumns(`~ I(${state.limit})`).filter((name) => name !== 'Inf');
  const limit = limitInputs.every((name) => data.has(name)) ? state.limit : undefined;
  const { x, rows, evaluate } = context.code(data, state.schema, { columns: limit === undefined ? [] : limitInputs });
  const found = tau.map((level) => coefficientsAt(state, level));
  const latent = found.map((b) => planeValues(x, b));
  const lost = tau.filter((_, k) => !found[k]);
  if (lost.length > 0) {
    const reason = state.interpolation === 'none' ? 'the fit has no estimate there' : 'outside the estimable range';
    context.warn('not-estimable', `No prediction at ${counted(lost.length, 'level')} (${listSome(lost)}): ${reason}.`);
  }
  warnOfCrossing(tau, latent, rows, context.warn);

  const columns: Record<string, Float64Array> = {};
  if (limit !== undefined) {
    const limits = asNumbers(evaluate(limit), limit, x.rows);
    const clip = state.sign > 0 ? Math.min : Math.max;
    latent.forEach((each, k) => (columns[`clipped${tau[k]}`] = each.map((value, i) => clip(value, limits[i]))));
  }
  const result = onResponseScale(
    { tau, rows, quantiles: latent, columns },
    scaleOfSchema(state.schema, options.scale),
    context.warn,
  );
  const survival = options.times && survivalColumns(state, x, options, context.warn);
  return {
    ...result,
    columns: { ...survival, ...result.columns },
    drawn: drawnOutputs(state, x, options, context.warn),
  };
}
