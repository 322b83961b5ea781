// One row in, its quantiles out. An ordinary row takes a short way. Any other goes to `predict`, which decides its fate.
import { zeros } from '@tauline/numeric';
import type { Schema } from '../design/schema';
import { refuseOption, TaulineError, type Warn, type Warning } from '../errors';
import { evaluate, type Scope } from '../formula/evaluate';
import { parseExpression } from '../formula/parse';
import type { Frame } from '../frame/frame';
import { RowBuffer, type Row } from '../frame/row-buffer';
import type { Context } from '../model';
import type { LinearPredictor } from '../predictor';
import { createContext, type Host } from '../runtime/context';
import type { Fit } from '../runtime/fit';
import { BAD_ROWS_CURE } from './bad-rows';
import { readsOtherRows, splitPredictOptions } from './predict';
import type { Prediction } from './prediction';
import { responseScale } from './response-scale';
import { RowCoder } from './row-coder';

/** Gives a row's quantiles, one for each level. */
export type Scorer = (row: object) => number[];

export interface ScorerOptions {
  /** Receives what `predict` would warn of, but for quantiles that cross. */
  readonly onWarning?: (warning: Warning) => void;
}

const SCORER_CURE = 'To get NaN instead, set "badRows" to "missing".';

type Settings = Readonly<Record<string, unknown>>;
/** It gives nothing, or throws, for a row that is not ordinary. */
type Shortcut = (row: Row) => number[] | undefined;

function scopeOf(data: Frame, { states }: Schema, { functions }: Host, warn: Warn): Scope {
  return { data, functions, states: { ...states }, predicting: true, warn };
}

function linearShortcut(fit: Fit, { schema, coefficients }: LinearPredictor, host: Host, warn: Warn): Shortcut {
  const buffer = new RowBuffer(fit.columnTypes?.filter(({ name }) => schema.inputs.includes(name)) ?? []);
  const coder = new RowCoder(schema, scopeOf(buffer.frame, schema, host, warn));
  const planes = coefficients.map((each) =>
    each ? Float64Array.from(each) : new Float64Array(schema.kept.length).fill(NaN),
  );
  const { columns, values } = coder;
  return (row) => {
    if (!buffer.fill(row) || !buffer.isComplete || !coder.code()) return undefined;
    const quantiles: number[] = [];
    for (const beta of planes) {
      let total = 0;
      for (let e = 0; e < coder.count; e++) if (columns[e] >= 0) total += values[e] * beta[columns[e]];
      quantiles.push(total + coder.offset);
    }
    return quantiles;
  };
}

/** A context whose `code` is quick for the row in a buffer. */
function rowContext(buffer: RowBuffer, host: Host, warn: Warn): Context {
  const context = createContext(host, warn);
  const { frame } = buffer;
  const rows = Int32Array.of(0);
  const prepared = new WeakMap<Schema, { coder: RowCoder; scope: Scope }>();
  const code: Context['code'] = (data, schema, request) => {
    const isPlain = !request?.expressions?.length && request?.only?.length !== 0 && request?.sparse !== true;
    const hasColumns = request?.columns?.every((name) => frame.has(name)) ?? true;
    if (data !== frame || !buffer.isComplete || !isPlain || !hasColumns) return context.code(data, schema, request);
    if (!prepared.has(schema)) {
      const own = scopeOf(frame, schema, host, warn);
      prepared.set(schema, { coder: new RowCoder(schema, own), scope: own });
    }
    const { coder, scope } = prepared.get(schema)!;
    if (!coder.code()) return context.code(data, schema, request);
    const x = zeros(1, schema.kept.length);
    for (let e = 0; e < coder.count; e++) if (coder.columns[e] >= 0) x.data[coder.columns[e]] = coder.values[e];
    const offset = schema.offsets.length > 0 ? Float64Array.of(coder.offset) : undefined;
    return { x: x as never, offset, rows, data, evaluate: (text) => evaluate(parseExpression(text), scope) };
  };
  return { ...context, code };
}

/** The model's own `predict`, spared the reading of a table and the checks of its options. */
function modelShortcut(fit: Fit, own: Settings, host: Host, warn: Warn): Shortcut {
  const model = host.runtime.model(fit.model);
  const types = fit.columnTypes ?? [];
  let ready: { given: boolean[]; buffer: RowBuffer; context: Context } | undefined;
  return (row) => {
    // A model may use a column, such as a cluster's, only if it is there.
    if (!ready?.given.every((isGiven, j) => isGiven === types[j].name in row)) {
      const given = types.map(({ name }) => name in row);
      const buffer = new RowBuffer(types.filter((_, j) => given[j]));
      ready = { given, buffer, context: { ...rowContext(buffer, host, warn), uncertainty: fit.uncertainty } };
    }
    if (!ready.buffer.fill(row)) return undefined;
    const { quantiles } = model.predict(fit.state, ready.buffer.frame, own, ready.context);
    return quantiles?.[0]?.length === 1 ? quantiles.map((values) => values[0]) : undefined;
  };
}

function singleShortcut(fit: Fit, options: Settings, host: Host, warn: Warn): Shortcut {
  const model = host.runtime.model(fit.model);
  const { own, shared } = splitPredictOptions(model, options);
  const hasOwnOptions = Object.keys(options).some((name) => Object.hasOwn(own, name));
  const predictor = hasOwnOptions ? undefined : model.predictor?.(fit.state);
  const isLinear = predictor && !('trees' in predictor);
  const raw = isLinear ? linearShortcut(fit, predictor, host, warn) : modelShortcut(fit, own, host, warn);
  const undo = shared.scale === 'response' ? responseScale(fit, own).undo : undefined;
  return (row) => {
    const quantiles = raw(row);
    if (!quantiles?.every(Number.isFinite)) return undefined;
    if (shared.sort) quantiles.sort((a, b) => a - b);
    return undo ? quantiles.map((value) => undo(value)[0]) : quantiles;
  };
}

function shortcutOf(fit: Fit, options: Settings, host: Host, warn: Warn): Shortcut {
  // A fit from format version 1 does not know its columns' types.
  if (!fit.columnTypes) return () => undefined;
  if (!fit.groups) return singleShortcut(fit, options, host, warn);
  const by = fit.options.by as string[];
  const groups = new Map<string, Shortcut>();
  for (const { levels, fit: own } of fit.groups)
    if (own) groups.set(levels.join('\0'), singleShortcut(own, options, host, warn));
  return (row) => groups.get(by.map((name) => row[name]).join('\0'))?.(row);
}

export function createScorer(fit: Fit, host: Host, { onWarning, ...options }: Settings & ScorerOptions): Scorer {
  if (options.interval) refuseOption('interval', 'is not for a scorer, which gives only quantiles. Use "predict"');
  if (readsOtherRows(fit))
    throw new TaulineError('bad-option', 'This fit reads earlier rows, so it cannot score one alone. Use "predict".');
  const { shared } = splitPredictOptions(host.runtime.model(fit.model), options);
  // A list of numbers carries no warning, so a missing value gives NaN only if that was asked for.
  const badRows = (shared.badRows ?? fit.options.badRows) === 'missing' ? 'missing' : 'strict';
  const warn: Warn = (code, message) => void (code !== 'crossing' && onWarning?.({ code, message }));
  const shortcut = shortcutOf(fit, options, host, warn);
  const tryShortcut: Shortcut = (row) => {
    try {
      return shortcut(row);
    } catch (error) {
      if (error instanceof TaulineError) return undefined;
      throw error;
    }
  };
  const predict = (row: object): Prediction => {
    try {
      return fit.predict([row], { ...options, badRows });
    } catch (error) {
      if (error instanceof TaulineError) error.message = error.message.replace(BAD_ROWS_CURE, SCORER_CURE);
      throw error;
    }
  };
  return (row) => {
    const found = typeof row === 'object' && row !== null ? tryShortcut(row as Row) : undefined;
    if (found) return found;
    const { quantiles, warnings } = predict(row);
    for (const { code, message, aliasOf } of warnings) if (!aliasOf) warn(code, message);
    if (quantiles.length > 0) return quantiles.map((values) => values[0]);
    throw new TaulineError(
      'bad-option',
      `With these options the model "${fit.model}" gives no quantiles. Use "predict".`,
    );
  };
}
