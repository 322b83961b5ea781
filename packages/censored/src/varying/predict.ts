import { counted, described, warnOfCrossing, type WarningCode } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema } from '@tauline/core';
import * as v from 'valibot';
import { predictOptions as shared, sortRows } from '../predict';
import { toTime, type TimeScale } from '../response';
import { evaluate, type Tabulated } from './curve';
import { readModifier } from './prepare';

export interface VaryingState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly modifier: string;
  readonly label: string;
  readonly scale: TimeScale;
  readonly points: readonly number[];
  /** Those of the levels, and then the others. */
  readonly curves: readonly (Tabulated & { readonly name: string })[];
}

export const predictOptions = {
  scale: described(v.optional(v.picklist(['model', 'time']), 'model'), 'With time, a log() in the response is undone.'),
  sort: shared.sort,
  extrapolate: described(
    v.optional(v.boolean(), false),
    'Continue the curves in straight lines beyond the fitted range of the modifier.',
  ),
};

export function predict(
  { schema, tau, modifier, scale, points, curves }: VaryingState,
  data: Frame,
  options: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const coded = context.code(data, schema, { columns: [modifier] });
  const { x, rows } = coded;
  const u = readModifier(coded, modifier);
  const from = points[0];
  const to = points[points.length - 1];
  const barred = (i: number): boolean => !options.extrapolate && (u[i] < from || u[i] > to);
  const fitted = curves.map((curve) =>
    evaluate(points, curve, x, u).map((value, i) =>
      barred(i) ? NaN : options.scale === 'time' ? toTime(value, scale) : value,
    ),
  );
  const mention = (code: WarningCode, lost: Int32Array, reason: string): void => {
    if (lost.length > 0)
      context.warn(code, `No prediction in ${counted(lost.length, 'row')}, first row ${lost[0] + 1}: ${reason}.`);
  };
  mention(
    'outside-range',
    rows.filter((_, i) => barred(i)),
    `"${modifier}" is outside ${from} to ${to}. Set "extrapolate"`,
  );
  mention(
    'not-estimable',
    rows.filter((_, i) => !barred(i) && fitted.some((each) => Number.isNaN(each[i]))),
    'a window next to it has no fit',
  );
  const quantiles = fitted.slice(0, tau.length);
  if (options.sort) sortRows(quantiles, x.rows);
  else warnOfCrossing(tau, quantiles, rows, context.warn);
  return {
    tau,
    rows,
    quantiles,
    columns: Object.fromEntries(curves.map(({ name }, c) => [name, fitted[c]]).slice(tau.length)),
  };
}
