import { counted, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, Matrix, OptionValues, PredictionResult, Schema, Warn, WarningCode } from '@tauline/core';
import { choice, flag, onResponseScale, scaleOfSchema } from '@tauline/core/internal';
import { scaleRows, type DenseMatrix } from '@tauline/numeric';
import { curveGradient, curveParameters, evaluate, type Tabulated } from './curve';
import { curveGroups } from './inference';
import { readModifier } from './prepare';

export interface VaryingState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly modifier: string;
  readonly label: string;
  readonly points: readonly number[];
  /** Those of the levels, and then the others. */
  readonly curves: readonly (Tabulated & { readonly name: string })[];
}

export const predictOptions = {
  scale: choice(['model', 'response', 'time'], 'model').help(
    'With response, a rising transformation in the formula is undone. With time, only a log() is.',
  ),
  extrapolate: flag(false).help('Continue the curves in straight lines beyond the fitted range of the modifier.'),
};

/** Each output's derivatives by the parameters that `curveUncertainty` lists. */
function gradientsAt(
  state: VaryingState,
  x: DenseMatrix,
  u: Float64Array,
  fitted: readonly Float64Array[],
  warn: Warn,
): Record<string, Matrix> {
  warn('unreliable-inference', 'The errors hold the bandwidth fixed, and make no allowance for the bias of smoothing.');
  const flagOf = (value: number): number => (Number.isNaN(value) ? NaN : 1);
  const { tau, points, curves } = state;
  const entries = curveGroups(state).flatMap((group) => {
    let width = 0;
    const places = group.map((c) =>
      Array.from(curveParameters(curves[c], x.cols), (value) => (Number.isNaN(value) ? -1 : width++)),
    );
    return group.map((c, m) => [
      c < tau.length ? `q${tau[c]}` : curves[c].name,
      curveGradient(points, scaleRows(x, fitted[c].map(flagOf)), u, places[m], width),
    ]);
  });
  return Object.fromEntries(entries);
}

export function predict(
  state: VaryingState,
  data: Frame,
  options: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { schema, tau, modifier, points, curves } = state;
  const coded = context.code(data, schema, { columns: [modifier] });
  const { x, rows } = coded;
  const u = readModifier(coded, modifier);
  const from = points[0];
  const to = points[points.length - 1];
  const barred = (i: number): boolean => !options.extrapolate && (u[i] < from || u[i] > to);
  const fitted = curves.map((curve) => evaluate(points, curve, x, u).map((value, i) => (barred(i) ? NaN : value)));
  const mention = (code: WarningCode, reason: string, isLost: (i: number) => boolean): void => {
    const lost = rows.filter((_, i) => isLost(i));
    if (lost.length > 0)
      context.warn(code, `No prediction in ${counted(lost.length, 'row')}, first row ${lost[0] + 1}: ${reason}.`);
  };
  mention('outside-range', `"${modifier}" is outside ${from} to ${to}. Set "extrapolate"`, barred);
  const isMissing = (i: number): boolean => !barred(i) && fitted.some((each) => Number.isNaN(each[i]));
  mention('not-estimable', 'a window next to it has no fit', isMissing);
  const quantiles = fitted.slice(0, tau.length);
  warnOfCrossing(tau, quantiles, rows, context.warn);
  const scale = scaleOfSchema(schema, options.scale);
  const rescaled = (each: Float64Array): Float64Array => each.map((value) => scale.undo?.(value)[0] ?? value);
  return {
    ...onResponseScale({ tau, rows, quantiles }, scale, context.warn),
    columns: Object.fromEntries(curves.map(({ name }, c) => [name, rescaled(fitted[c])]).slice(tau.length)),
    ...(!scale.undo && { gradients: () => gradientsAt(state, x, u, fitted, context.warn) }),
  };
}
