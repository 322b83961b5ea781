// A model's own prediction, then what the runtime adds to it: intervals, sorting and the response's scale.
import { hasLag } from '../design/design';
import { findSchemas } from '../design/find-schemas';
import { parseExpression } from '../formula/parse';
import type { Frame } from '../frame/frame';
import type { Context, Model, PredictionResult } from '../model';
import { parseOptions, type OptionValues } from '../options';
import type { Fit } from '../runtime/fit';
import { intervalColumns, requireEstimates } from './intervals';
import { linearise, outputsOf, withOwnDraws } from './linearise';
import { predictOptionsOf, sharedPredictOptions } from './options';
import { onResponseScale, responseScale } from './response-scale';

type Settings = Readonly<Record<string, unknown>>;
type Shared = Partial<OptionValues<typeof sharedPredictOptions>>;

/** The checked options of a prediction: those that the model declares, and those left to the runtime. */
export function splitPredictOptions(model: Model, options: unknown): { own: Settings; shared: Shared } {
  const all = parseOptions(predictOptionsOf(model), options, `predictions of the model "${model.name}"`);
  const isOwn = ([name]: [string, unknown]): boolean => Object.hasOwn(model.predictOptions ?? {}, name);
  const entries = Object.entries(all);
  return {
    own: Object.fromEntries(entries.filter(isOwn)),
    shared: Object.fromEntries(entries.filter((entry) => !isOwn(entry))),
  };
}

/** The arrays with each row's values in ascending order. Missing values keep their places. */
export function sortAcross(arrays: readonly Float64Array[]): Float64Array[] {
  const sorted = arrays.map((values) => values.slice());
  const row = new Float64Array(arrays.length);
  for (let i = 0; i < (arrays[0]?.length ?? 0); i++) {
    arrays.forEach((values, k) => (row[k] = values[i]));
    row.sort();
    let next = 0;
    for (const values of sorted) if (!Number.isNaN(values[i])) values[i] = row[next++];
  }
  return sorted;
}

/** Sorting each limit too keeps its coverage (Chernozhukov, Fernández-Val and Galichon 2009). */
function sortLevels(result: PredictionResult): PredictionResult {
  const { tau = [], quantiles = [] } = result;
  const columns = { ...result.columns };
  for (const side of ['lower', 'upper', 'clipped']) {
    const limits = tau.map((level) => columns[side + level]).filter((each) => each instanceof Float64Array);
    if (limits.length === tau.length) sortAcross(limits).forEach((values, k) => (columns[side + tau[k]] = values));
  }
  return { ...result, quantiles: sortAcross(quantiles), columns };
}

/** Whether a model that declares `scale` itself was asked for the response's. */
function undoesScaleItself(own: Settings): boolean {
  return own.scale === 'response' || own.scale === 'time';
}

function predictWithIntervals(
  fit: Fit,
  model: Model,
  data: Frame,
  { own, shared }: { own: Settings; shared: Shared },
  context: Context,
): PredictionResult {
  requireEstimates(fit, 'intervals');
  // Limits are found on the model's scale and before sorting, even where the model does those steps itself.
  const rescales = undoesScaleItself(own);
  const sorts = own.sort === true;
  const plain = { ...own, ...(rescales && { scale: 'model' }), ...(sorts && { sort: false }) };
  const aboutIntervals: Context['warn'] = (code, message) => {
    if (['lost-draws', 'new-clusters', 'unreliable-inference'].includes(code)) context.warn(code, message);
  };
  const quiet = rescales || sorts ? { ...context, warn: aboutIntervals } : context;
  const { result, outputs } = linearise(fit, model, data, plain, quiet);
  const confidence = shared.level ?? (typeof own.level === 'number' ? own.level : sharedPredictOptions.level.default);
  // Only quantiles carry over to another scale.
  const wanted = rescales ? outputs.filter(({ tau }) => tau !== undefined) : outputs;
  let limits: PredictionResult = { ...result, columns: intervalColumns(fit, wanted, confidence, context.warn) };
  if (sorts) limits = sortLevels(limits);
  if (rescales) limits = onResponseScale(limits, responseScale(fit, own), context.warn);
  const asked = rescales || sorts ? model.predict(fit.state, data, own, context) : result;
  const others = rescales ? outputsOf({ columns: asked.columns }) : [];
  const drawn = others.map((each) => withOwnDraws(each, asked, fit)).filter((each) => each.replicates);
  const more = drawn.length > 0 && intervalColumns(fit, drawn, confidence, context.warn);
  return { ...asked, columns: { ...asked.columns, ...limits.columns, ...more } };
}

/** Whether the rows must be predicted together, and in their order. */
export function readsOtherRows({ groups, model, runtime, state }: Fit): boolean {
  if (groups) return groups.some(({ fit }) => fit && readsOtherRows(fit));
  const texts = findSchemas(state).flatMap(({ variables, offsets }) => [
    ...variables.map(({ text }) => text),
    ...offsets,
  ]);
  return runtime.model(model).readsOtherRows?.(state, runtime) || texts.map(parseExpression).some(hasLag);
}

export function predictFit(fit: Fit, model: Model, data: Frame, options: unknown, given: Context): PredictionResult {
  const { own, shared } = splitPredictOptions(model, options);
  const context: Context = {
    ...given,
    warn(code, message) {
      if (!shared.sort || code !== 'crossing') given.warn(code, message);
    },
  };
  let result = shared.interval
    ? predictWithIntervals(fit, model, data, { own, shared }, context)
    : model.predict(fit.state, data, own, context);
  if (shared.sort) result = sortLevels(result);
  if (shared.scale === 'response') result = onResponseScale(result, responseScale(fit, own), context.warn);
  if (shared.interval === false && shared.level !== undefined && (options as Settings).level !== undefined)
    context.warn('unused-option', 'The option "level" has no effect here: it needs "interval".');
  return result;
}
