import { defineModel, refuseOption, TaulineError } from '@tauline/core';
import type { Context, Fit, Frame, OptionValues, PredictionResult, RunContext, SavedFit, Schema } from '@tauline/core';
import type { Uncertainty, Warn } from '@tauline/core';
import {
  baseFitHooks,
  openBase,
  choice,
  levelList,
  linearise,
  optional,
  sideFormula,
  splitPredictOptions,
} from '@tauline/core/internal';
import { range, takeRows, type Matrix } from '@tauline/numeric';
import { readCurves, rearrangeCells, rearrangeLines, rearrangeSteps, sequence } from '@tauline/numeric/internal';
import { throughQuantiles, type Curve } from '@tauline/numeric/internal';
import { gapTable } from '@tauline/resample/internal';
import * as v from 'valibot';
import { distributionColumns } from './curve';
import { formerNames, predictOptions } from './options';
import { viewsOf } from './views';

export interface RearrangedState {
  /** Without its uncertainty, if that has become the rearranged fit's. */
  readonly base: SavedFit;
  readonly interpolation: 'step' | 'linear' | 'process';
  /** For a whole process: 0, the levels at which it changes, and 1. */
  readonly edges?: readonly number[];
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

const USUAL_LEVELS = range(19).map((k) => (k + 1) / 20);

const options = {
  fit: optional(v.unknown()).help('A fit, or saved fit, of any model at several levels.', 'fit'),
  formula: sideFormula().help('In place of "fit": the formula of a base model to fit.'),
  tau: levelList().help('Its levels: 0.05 to 0.95 in steps of 0.05 unless told.'),
  base: optional(v.string()).help('The base model: linear unless told.'),
  baseOptions: optional(v.record(v.string(), v.unknown())).help('Its other options.'),
  inference: choice(['none', 'iid', 'nid', 'bounded', 'kernel', 'bootstrap']).help(
    'That of the base model: unless told, bounded for linear and otherwise none. Give any other kind in "baseOptions".',
  ),
  interpolation: choice(['step', 'linear', 'process'], 'step').help(
    'How the base fit is read between its levels. "process" reads a linear fit exactly, at every level.',
  ),
};

const rearrangedPredictOptions = {
  ...predictOptions,
  baseOptions: optional(v.record(v.string(), v.unknown())).help(
    "Options for the base model's predictions. Its bands are rearranged too.",
  ),
};

/** Passes on the base model's warnings, but for the crossing that is mended here, and aliases that this model adds again. */
function relay({ warn }: Context): Warn {
  return (code, message) => {
    if (code !== 'crossing' && !(code in formerNames.warnings)) warn(code, message);
  };
}

async function fitBase(data: Frame, given: OptionValues<typeof options>, context: RunContext): Promise<Fit> {
  const { runtime } = context;
  const { fit, interpolation, inference, ...recipe } = given;
  const hasRecipe = Object.values(recipe).some((value) => value !== undefined) || (inference ?? 'none') !== 'none';
  if (fit === undefined ? recipe.formula === undefined : hasRecipe)
    throw new TaulineError(
      'bad-option',
      'Give either "fit", or "formula" with the levels and options of a base model.',
    );
  if (fit !== undefined) return runtime.load(typeof fit === 'string' ? fit : JSON.stringify(fit));
  const { formula, tau = USUAL_LEVELS, base = 'linear', baseOptions } = recipe;
  const infers = 'inference' in runtime.model(base).options;
  const usual = infers && { inference: base === 'linear' ? 'bounded' : 'none' };
  // Every model can do without inference, but one that has none must refuse any other kind.
  const asked = inference && (infers || inference !== 'none') && { inference };
  const whole = interpolation === 'process' && { process: true };
  return runtime.fit(base, data, { ...usual, ...whole, ...baseOptions, ...asked, formula, tau, ...context.settings });
}

function processEdges({ tables }: Fit): number[] {
  if (!tables.process)
    refuseOption('interpolation', 'is "process", which needs a linear fit that was made with "process"');
  return [0, ...tables.process.numbers('tau').slice(1, -1), 1];
}

/**
 * Where the true quantiles rise strictly, rearranging leaves the limit law as it was (Chernozhukov, Fernández-Val and
 * Galichon 2010), so the base fit's uncertainty serves. Drawn states stay with the base model, which alone can read them.
 */
function borrowUncertainty({ uncertainty, estimates }: Fit): Uncertainty | undefined {
  if (!uncertainty || ('draws' in uncertainty && uncertainty.states)) return undefined;
  return { ...uncertainty, parameters: estimates?.levels };
}

/** The derivatives of the base fit's quantiles, at some rows of the data. */
function baseGradients(
  base: Fit,
  data: Frame,
  rows: Int32Array,
  baseOptions: unknown,
  context: Context,
): Record<string, Matrix | undefined> {
  const model = base.runtime.model(base.model);
  const { own, shared } = splitPredictOptions(model, baseOptions ?? {});
  if (shared.scale === 'response')
    refuseOption('baseOptions', 'cannot set "scale" for intervals and margins. Give "scale" beside it instead');
  const { result, outputs } = linearise(base, model, data, own, { ...context, warn: relay(context) });
  const positions = new Map(Array.from(result.rows ?? range(data.rowCount), (row, k) => [row, k]));
  const chosen = rows.map((row) => positions.get(row) ?? 0);
  return Object.fromEntries(outputs.map(({ name, gradient }) => [name, gradient && takeRows(gradient.matrix, chosen)]));
}

function predictRearranged(
  { base: saved, interpolation, edges }: RearrangedState,
  data: Frame,
  given: OptionValues<typeof rearrangedPredictOptions>,
  context: Context,
): PredictionResult {
  // Draws of the whole rearranged fit, from `bootstrap()`, have no parameters.
  const borrowed = context.uncertainty?.parameters && context.uncertainty;
  const loaded = openBase(context.runtime, saved);
  const base = borrowed ? loaded.with({ uncertainty: borrowed }) : loaded;
  const middles = edges?.slice(1).map((edge, k) => (edges[k] + edge) / 2);
  const before = base.predict(data, { ...given.baseOptions, ...(middles && { tau: middles }) });
  for (const { code, message } of before.warnings) relay(context)(code, message);
  const { tau = edges ? base.statistics.map((row) => Number(row.tau)) : before.tau, at } = given;
  const first = before.tau[0];
  const last = before.tau[before.tau.length - 1];
  if (!edges && (tau[0] < first || tau[tau.length - 1] > last))
    refuseOption('tau', `must lie within the levels of the base fit, ${first} to ${last}`);
  const rearrange = interpolation === 'step' ? rearrangeSteps : rearrangeLines;
  const rows = sequence(data.rowCount).filter((i) => before.quantiles.every((level) => Number.isFinite(level[i])));
  if (before.quantiles.some((level) => level.filter(Number.isFinite).length > rows.length))
    context.warn(
      'not-estimable',
      'Rows that lack a quantile at some level cannot be rearranged. Fit only levels that the base model can estimate.',
    );
  const curveOf = (arrays: readonly Float64Array[], i: number): Curve => {
    const values = Float64Array.from(arrays, (level) => level[rows[i]]);
    return edges ? rearrangeCells(edges, values) : rearrange(before.tau, values);
  };
  const read = (arrays: readonly Float64Array[], levels = tau): Float64Array[] =>
    readCurves(levels, rows.length, (i) => curveOf(arrays, i));
  const columns = distributionColumns(at, rows.length, (i) => curveOf(before.quantiles, i), context.warn);
  if (at && interpolation !== 'linear') {
    // Steps have no density, so it is read from the straight lines between them.
    const levels = edges ? USUAL_LEVELS : before.tau;
    const ordered = read(before.quantiles, levels);
    const smooth = distributionColumns(at, rows.length, (i) => throughQuantiles(levels, ordered, i));
    for (const y of at) columns[`density${y}`] = smooth[`density${y}`];
  }
  for (const side of ['lower', 'upper']) {
    if (!before.tau.every((level) => before.columns.has(`${side}${level}`))) continue;
    const ends = before.tau.map((level) => before.columns.numbers(`${side}${level}`));
    const whole = (i: number): boolean => ends.every((end) => !Number.isNaN(end[rows[i]]));
    read(ends).forEach((end, k) => (columns[`${side}${tau[k]}`] = end.map((value, i) => (whole(i) ? value : NaN))));
  }
  const gradients = borrowed && (() => baseGradients(base, data, rows, given.baseOptions, context));
  return { tau, rows, quantiles: read(before.quantiles), columns, gradients };
}

export const rearrangedModel = defineModel({
  name: 'rearranged',
  description: 'The predictions of any quantile model, put in order at every row.',
  capabilities: ['quantiles'],
  options,
  predictOptions: rearrangedPredictOptions,
  mainOptions: ['fit', 'base', 'baseOptions'],
  formerNames,

  async fit(data, given, context) {
    const base = await fitBase(data, given, context);
    for (const { code, message } of base.warnings) relay(context)(code, message);
    const before = base.predict(data);
    if (before.quantiles.length === 0)
      throw new TaulineError('bad-option', `The model "${base.model}" predicts no quantiles to rearrange.`);
    const uncertainty = borrowUncertainty(base);
    const saved = (uncertainty ? base.with({ uncertainty: undefined }) : base).toJSON();
    const { interpolation } = given;
    const edges = interpolation === 'process' && processEdges(base);
    const state: RearrangedState = { base: saved, interpolation, ...(edges && { edges }) };
    return {
      coefficients: [],
      statistics: before.tau.map((level) => ({ tau: level, base: base.model })),
      rowsUsed: base.rowsUsed,
      rowsDropped: base.rowsDropped,
      tables: gapTable(before.tau, before.quantiles),
      state,
      uncertainty,
    };
  },

  ...baseFitHooks<RearrangedState>(),
  predict: predictRearranged,

  views(fit, data, context) {
    const formula = fit.options.formula ?? context.runtime.load(fit.state.base).options.formula;
    return viewsOf(fit, data, context, { schema: data && plainSchema(data, formula, context) });
  },
});
