import {
  asNumbers,
  counted,
  described,
  formulaColumns,
  listSome,
  TaulineError,
  oneOrMany,
  values,
  warnOfCrossing,
} from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema, Warn } from '@tauline/core';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import * as v from 'valibot';
import { mirrored } from './plan';
import { fromTime, toTime, type TimeScale } from './response';
import { readPath, type Path } from './sample';

export interface CensoredState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For left censoring `sign` is −1, and this is the path of −y. */
  readonly path: Pick<Path, 'levels' | 'coefficients' | 'end'>;
  readonly sign: number;
  /** `'none'` when each level is a fit of its own. */
  readonly interpolation: 'linear' | 'step' | 'none';
  readonly scale: TimeScale;
  /** The expression of the censoring limit, if the response has one. */
  readonly limit?: string;
}

export const predictOptions = {
  tau: described(v.optional(values.levels), 'The levels to predict; those of the fit unless told.', 'levels'),
  scale: described(
    v.optional(v.picklist(['model', 'time']), 'model'),
    'With time, a log() in the response is undone, for the quantiles and for "times".',
  ),
  sort: described(v.optional(v.boolean(), false), "Sort each row's quantiles, so that they do not cross."),
  times: described(
    v.optional(oneOrMany(v.pipe(v.number(), v.finite()))),
    'Add the chance of surviving past each of these times.',
  ),
};

/** The coefficients at a level of the response. */
export function coefficientsAt({ path, sign, interpolation }: CensoredState, tau: number): Float64Array | undefined {
  return readPath(path, mirrored(tau, sign), interpolation)?.map((value) => sign * value + 0);
}

/** One minus the share of levels whose quantile is at most the time, which needs no sorting of crossed quantiles. */
export function survivalAt({ path, sign }: CensoredState, x: DenseMatrix, times: readonly number[]): Float64Array[] {
  const { levels, coefficients, end } = path;
  const shares = times.map(() => new Float64Array(x.rows));
  const highest = new Float64Array(x.rows).fill(-Infinity);
  const fitted = new Float64Array(x.rows);
  coefficients.forEach((b, k) => {
    multiply(x, b, fitted).forEach((value, i) => (highest[i] = Math.max(highest[i], value)));
    const width = (levels[k + 1] ?? end) - (k > 0 ? levels[k] : 0);
    times.forEach((time, m) => {
      const bound = sign * (time + 1e-12 * (Number.isFinite(time) ? Math.abs(time) : 0));
      for (let i = 0; i < x.rows; i++) if (sign > 0 ? fitted[i] <= bound : fitted[i] < bound) shares[m][i] += width;
    });
  });
  return shares.map((share, m) =>
    share.map((value, i) => {
      if (end < 1 && sign * times[m] > highest[i] + 1e-12 * Math.abs(highest[i])) return NaN;
      return Math.min(1, Math.max(0, sign > 0 ? 1 - value : value));
    }),
  );
}

export function sortRows(quantiles: readonly Float64Array[], rows: number): void {
  const row = new Float64Array(quantiles.length);
  for (let i = 0; i < rows; i++) {
    quantiles.forEach((each, k) => (row[k] = each[i]));
    row.sort().forEach((value, k) => (quantiles[k][i] = value));
  }
}

function survivalColumns(
  state: CensoredState,
  x: DenseMatrix,
  times: number[],
  scale: TimeScale,
  warn: Warn,
): [string, Float64Array][] {
  if (state.interpolation === 'none')
    throw new TaulineError(
      'bad-option',
      'The option "times" needs a whole path: fit with the method "portnoy", "peng-huang" or "depth".',
    );
  const curves = survivalAt(
    state,
    x,
    times.map((time) => fromTime(time, scale)),
  );
  const lost = times.filter((_, m) => curves[m].some(Number.isNaN));
  if (lost.length > 0)
    warn(
      'not-estimable',
      `Some rows have no survival at ${listSome(lost)}, which lies beyond their last estimable quantile. For times before a log(), set "scale" to "time".`,
    );
  return curves.map((curve, m) => [`survival${times[m]}`, curve]);
}

export function predict(
  state: CensoredState,
  data: Frame,
  options: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { tau = state.tau, times } = options;
  const scale = options.scale === 'time' ? state.scale : 'identity';
  const limitInputs =
    state.limit === undefined ? [] : formulaColumns(`~ I(${state.limit})`).filter((name) => name !== 'Inf');
  const limit = limitInputs.every((name) => data.has(name)) ? state.limit : undefined;
  const { x, rows, evaluate } = context.code(data, state.schema, { columns: limit === undefined ? [] : limitInputs });
  const found = tau.map((level) => coefficientsAt(state, level));
  const latent = found.map((b) => (b ? multiply(x, b) : new Float64Array(x.rows).fill(NaN)));
  const lost = tau.filter((_, k) => !found[k]);
  if (lost.length > 0) {
    const reason = state.interpolation === 'none' ? 'the fit has no estimate there' : 'outside the estimable range';
    context.warn('not-estimable', `No prediction at ${counted(lost.length, 'level')} (${listSome(lost)}): ${reason}.`);
  }
  if (options.sort)
    sortRows(
      latent.filter((_, k) => found[k]),
      x.rows,
    );
  else warnOfCrossing(tau, latent, rows, context.warn);

  const rescaled = (each: Float64Array): Float64Array =>
    scale === 'identity' ? each : each.map((value) => toTime(value, scale));
  const columns = times ? survivalColumns(state, x, times, scale, context.warn) : [];
  if (limit !== undefined) {
    const limits = asNumbers(evaluate(limit), limit, x.rows);
    const clip = state.sign > 0 ? Math.min : Math.max;
    latent.forEach((each, k) =>
      columns.push([`clipped${tau[k]}`, rescaled(each.map((value, i) => clip(value, limits[i])))]),
    );
  }
  return { tau, rows, quantiles: latent.map(rescaled), columns: Object.fromEntries(columns) };
}
