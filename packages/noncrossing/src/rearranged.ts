import {
  defineModel,
  described,
  refuseOption,
  TaulineError,
  values,
  type Context,
  type Fit,
  type Frame,
  type SavedFit,
  type Schema,
} from '@tauline/core';
import * as v from 'valibot';
import { gapTable } from './calibration';
import { distributionColumns, readCurves, rearrangeLines, rearrangeSteps, throughQuantiles, type Curve } from './curve';
import { predictOptions } from './options';
import { viewsOf } from './views';

export interface RearrangedState {
  readonly base: SavedFit;
  readonly interpolation: 'step' | 'linear';
}

/** The schema of a formula with a plain numeric response. A base model may have terms that only it can read. */
function plainSchema(data: Frame, formula: unknown, context: Context): Schema | undefined {
  try {
    return typeof formula === 'string' ? context.design(data, { formula }).schema : undefined;
  } catch (error) {
    if (error instanceof TaulineError) return undefined;
    throw error;
  }
}

export const rearrangedModel = defineModel({
  name: 'rearranged',
  description: 'The predictions of any quantile model, put in order at every row.',
  capabilities: ['quantiles'],
  options: {
    fit: described(v.optional(v.unknown()), 'A fit, or saved fit, of any model at several levels.', 'fit'),
    formula: described(v.optional(v.string()), 'In place of "fit": the formula of a base model to fit.', 'formula'),
    tau: described(v.optional(values.levels), 'Its levels: 0.05 to 0.95 in steps of 0.05 unless told.', 'levels'),
    base: described(v.optional(v.string()), 'The base model: linear unless told.'),
    baseOptions: described(v.optional(v.record(v.string(), v.unknown())), 'Its other options.'),
    interpolation: described(
      v.optional(v.picklist(['step', 'linear']), 'step'),
      'How the base fit is read between its levels.',
    ),
  },
  predictOptions: {
    ...predictOptions,
    baseOptions: described(
      v.optional(v.record(v.string(), v.unknown())),
      "Options for the base model's predictions. Its bands are rearranged too.",
    ),
  },

  async fit(data, { fit, interpolation, ...recipe }, context) {
    const { runtime } = context;
    const { formula, tau = Array.from({ length: 19 }, (_, k) => (k + 1) / 20), base = 'linear', baseOptions } = recipe;
    if (fit === undefined ? formula === undefined : Object.values(recipe).some((value) => value !== undefined))
      throw new TaulineError(
        'bad-option',
        'Give either "fit", or "formula" with the levels and options of a base model.',
      );
    let fitted: Fit;
    if (fit === undefined) {
      const skip = runtime.model(base).options.inference && { inference: 'none' };
      fitted = await runtime.fit(base, data, { ...skip, ...baseOptions, formula, tau, ...context.settings });
    } else fitted = runtime.load(typeof fit === 'string' ? fit : JSON.stringify(fit));
    for (const { code, message } of fitted.warnings) if (code !== 'crossing') context.warn(code, message);
    const before = fitted.predict(data);
    if (before.quantiles.length === 0)
      throw new TaulineError('bad-option', `The model "${fitted.model}" predicts no quantiles to rearrange.`);
    const state: RearrangedState = { base: fitted.toJSON(), interpolation };
    const { rowsUsed, rowsDropped } = fitted;
    return {
      coefficients: [],
      statistics: before.tau.map((level) => ({ tau: level, base: fitted.model })),
      rowsUsed,
      rowsDropped,
      tables: gapTable(before.tau, before.quantiles),
      state,
    };
  },

  predict({ base, interpolation }, data, options, context) {
    const before = context.runtime.load(base).predict(data, options.baseOptions);
    for (const { code, message } of before.warnings) if (code !== 'crossing') context.warn(code, message);
    const { tau = before.tau, at } = options;
    const first = before.tau[0];
    const last = before.tau[before.tau.length - 1];
    if (tau[0] < first || tau[tau.length - 1] > last)
      refuseOption('tau', `must lie within the levels of the base fit, ${first} to ${last}`);
    const rearrange = interpolation === 'step' ? rearrangeSteps : rearrangeLines;
    const rows = new Int32Array(data.rowCount)
      .map((_, i) => i)
      .filter((i) => before.quantiles.every((level) => Number.isFinite(level[i])));
    if (before.quantiles.some((level) => level.filter(Number.isFinite).length > rows.length))
      context.warn(
        'not-estimable',
        'Rows that lack a quantile at some level cannot be rearranged. Fit only levels that the base model can estimate.',
      );
    const curveOf = (arrays: readonly Float64Array[], i: number): Curve =>
      rearrange(
        before.tau,
        Float64Array.from(arrays, (level) => level[rows[i]]),
      );
    const read = (arrays: readonly Float64Array[], levels = tau): Float64Array[] =>
      readCurves(levels, rows.length, (i) => curveOf(arrays, i));
    const columns = distributionColumns(at, rows.length, (i) => curveOf(before.quantiles, i));
    if (at && interpolation === 'step') {
      // Steps have no density, so it is read from the straight lines between them.
      const ordered = read(before.quantiles, before.tau);
      const smooth = distributionColumns(at, rows.length, (i) => throughQuantiles(before.tau, ordered, i));
      for (const y of at) columns[`density${y}`] = smooth[`density${y}`];
    }
    for (const side of ['lower', 'upper']) {
      if (!before.tau.every((level) => before.columns.has(`${side}${level}`))) continue;
      const ends = before.tau.map((level) => before.columns.numbers(`${side}${level}`));
      const whole = (i: number): boolean => ends.every((end) => !Number.isNaN(end[rows[i]]));
      read(ends).forEach((end, k) => (columns[`${side}${tau[k]}`] = end.map((value, i) => (whole(i) ? value : NaN))));
    }
    return { tau, rows, quantiles: read(before.quantiles), columns };
  },

  views(fit, data, context) {
    const formula = fit.options.formula ?? context.runtime.load(fit.state.base).options.formula;
    return viewsOf(fit, data, context, { schema: data && plainSchema(data, formula, context) });
  },
});
