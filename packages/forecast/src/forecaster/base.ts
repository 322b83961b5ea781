// The base model at one lead. The plain linear one is solved here, so that each refit can start from the last.
import { refuseOption, TaulineError } from '@tauline/core';
import type { Frame, Runtime, SavedFit, Schema, Warn } from '@tauline/core';
import { acceptedParts, isUnseenLevel } from '@tauline/core/internal';
import { gather, multiply, takeRows, type DenseMatrix } from '@tauline/numeric';
import { noForecasts, withoutInference } from '@tauline/resample/internal';
import { MovingFit, type Window } from './moving-fit';
import type { ForecastOptions } from './options';
import { DEPARTURE, SLOT, type LeadRows } from './rows';

export type BaseSettings = Pick<ForecastOptions, 'tau' | 'base' | 'baseOptions'> & { readonly seed: number };

interface LinearFit {
  readonly schema: Schema;
  readonly coefficients: readonly Float64Array[];
}

/** A fit of the base model, as plain data. */
export type BaseFit = LinearFit | { readonly saved: SavedFit };

/** Gives the departures of some rows, by level. A row with a level that the fit has not seen gets NaN. */
export type Predictor = (rows: Int32Array) => readonly Float64Array[];

export interface Fitted {
  readonly predict: Predictor;
  save(): BaseFit;
}

/** Fits the base model to a window of the usable rows. */
export type Learner = (window: Window) => Fitted | Promise<Fitted>;

/** Sorting puts right a crossing, and a forecast does not care which of several equal fits it has. */
const HARMLESS = ['crossing', 'not-unique', 'aliased', 'single-level', 'constant-column'];

export function isPlainLinear({ base, baseOptions }: Omit<BaseSettings, 'seed'>): boolean {
  return base === 'linear' && Object.keys(baseOptions).length === 0;
}

/** Refuses, before any long work, a base model or options of it that cannot serve. */
export function checkBase(runtime: Runtime, settings: Omit<BaseSettings, 'seed'>): void {
  if (isPlainLinear(settings)) return;
  const { base, baseOptions } = settings;
  const { capabilities, options } = runtime.model(base);
  if (!capabilities.includes('quantiles') || !('formula' in options) || !('tau' in options))
    refuseOption('base', `must be a model of quantiles with a formula, which "${base}" is not`);
  if (capabilities.includes('series'))
    refuseOption(
      'base',
      `cannot be "${base}", which forecasts by itself. Use "tauline fit" or "tauline backtest" with it`,
    );
  const isSet = ({ name, role }: { name: string; role?: string }): boolean =>
    name in baseOptions && (role === 'column' || role === 'formula' || name === 'tau');
  const taken = runtime.describe('model', base).find(isSet);
  if (taken) refuseOption(taken.name, 'cannot be given to the base model, whose rows and levels the forecaster sets');
}

/** The same predictor, with NaN for the rows that have an unseen level. */
function wherePossible(predict: Predictor, levels: number): Predictor {
  return (rows) => {
    const all = noForecasts(levels, rows.length);
    if (rows.length === 0) return all;
    for (const { start, result } of acceptedParts(rows, predict, isUnseenLevel))
      result.forEach((values, k) => all[k].set(values, start));
    return all;
  };
}

export function predictorOf(runtime: Runtime, fit: BaseFit, frame: Frame, levels: number): Predictor {
  if ('saved' in fit) {
    const loaded = runtime.load(fit.saved);
    return wherePossible((rows) => loaded.predict(frame.take(rows)).quantiles, levels);
  }
  return wherePossible((rows) => {
    const { x, rows: coded } = runtime.context().code(frame.take(rows), fit.schema);
    const all = noForecasts(levels, rows.length);
    fit.coefficients.forEach((b, k) => multiply(x, b).forEach((value, i) => (all[k][coded[i]] = value)));
    return all;
  }, levels);
}

/** The design of all the rows that can be forecast, if no window could give other columns. */
function fixedDesign(runtime: Runtime, { frame, ready }: LeadRows, schema: Schema): DenseMatrix | undefined {
  if (Object.keys(schema.states).length > 0 || schema.kept.length < schema.names.length) return undefined;
  try {
    const { x } = runtime.context().code(frame.take(ready), schema);
    return x.rows === ready.length ? x : undefined;
  } catch (error) {
    if (error instanceof TaulineError) return undefined;
    throw error;
  }
}

/** Codes each window anew, as knots and scales need. */
function fitAfresh(runtime: Runtime, table: LeadRows, moving: MovingFit, { start, end }: Window): LinearFit {
  const { frame, formula, usable } = table;
  const { x, y, schema } = runtime.context().design(frame.take(usable.subarray(start, end)), { formula });
  return { schema, coefficients: moving.fit({ x, y }, { start: 0, end: x.rows }, false) };
}

/** Codes all the rows once. */
function fixedLearner(table: LeadRows, schema: Schema, x: DenseMatrix, moving: MovingFit): Learner {
  const { frame, ready, usable } = table;
  const places = new Int32Array(frame.rowCount);
  ready.forEach((row, place) => (places[row] = place));
  const designOf = (rows: Int32Array): DenseMatrix =>
    takeRows(
      x,
      rows.map((row) => places[row]),
    );
  const regression = { x: designOf(usable), y: gather(frame.numbers(DEPARTURE), usable) };
  let isSame = false;
  return (window) => {
    const coefficients = moving.fit(regression, window, isSame);
    isSame = true;
    const predict: Predictor = (rows) => {
      const own = designOf(rows);
      return coefficients.map((b) => multiply(own, b));
    };
    return { predict, save: () => ({ schema, coefficients }) };
  };
}

function linearLearner(runtime: Runtime, table: LeadRows, tau: readonly number[]): Learner {
  const moving = new MovingFit(runtime, tau);
  let last: Schema | undefined;
  let fixed: Learner | undefined;
  return (window) => {
    const x = last && !fixed && fixedDesign(runtime, table, last);
    if (last && x) fixed = fixedLearner(table, last, x, moving);
    if (fixed) return fixed(window);
    const fit = fitAfresh(runtime, table, moving, window);
    last = fit.schema;
    return { predict: predictorOf(runtime, fit, table.frame, tau.length), save: () => fit };
  };
}

export function learnerOf(runtime: Runtime, table: LeadRows, settings: BaseSettings, warn: Warn): Learner {
  const { tau, base, baseOptions, seed } = settings;
  if (isPlainLinear(settings)) return linearLearner(runtime, table, tau);
  const { frame, formula } = table;
  const { capabilities, options: takes } = runtime.model(base);
  // Trees stop and calibrate on held-out rows, which must be the latest.
  const order = capabilities.includes('piecewise-constant') && 'time' in takes && { time: SLOT };
  const options = withoutInference(runtime, base, { seed, ...order, ...baseOptions, formula, tau });
  return async ({ start, end }) => {
    const fit = await runtime.fit(base, frame.take(table.usable.subarray(start, end)), options);
    for (const { code, message, aliasOf } of fit.warnings)
      if (!aliasOf && !HARMLESS.includes(code)) warn(code, message);
    const predict = wherePossible((wanted) => fit.predict(frame.take(wanted)).quantiles, tau.length);
    return { predict, save: () => ({ saved: fit.toJSON() }) };
  };
}
