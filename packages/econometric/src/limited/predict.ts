import {
  asNumbers,
  counted,
  formulaColumns,
  TaulineError,
  type Column,
  type Context,
  type Frame,
  type OptionValues,
  type PredictionResult,
} from '@tauline/core';
import { listQuoted, planeValues, refuseOptions } from '@tauline/core/internal';
import { gather, multiply } from '@tauline/numeric';
import { readLimits } from './limits';
import { isDiscrete, type limitedPredictOptions, type Output } from './options';
import { frontierReaders, normalQuantiles, normalReaders, ordinalReaders, type Readers, type Rows } from './outputs';
import { scaleFactor } from './rows';
import { asLevels } from './sample';
import type { State } from './state';

/** The response in each row of `rows`, whose regressors are complete. */
function readResponse(
  { schema, family, levels }: State,
  data: Frame,
  rows: Int32Array,
  context: Context,
): Float64Array {
  const name = String(schema.response);
  const columns = formulaColumns(`~ ${name}`);
  const absent = columns.every((column) => !data.has(column));
  if (absent)
    throw new TaulineError(
      'unknown-column',
      `Residuals, efficiencies and "probability" need the response ${listQuoted(columns)} in the data.`,
    );
  const coded = context.code(data, schema, { columns: columns.filter((column) => data.has(column)), only: rows });
  const value = coded.evaluate(name);
  const response = new Float64Array(data.rowCount).fill(NaN);
  if (!isDiscrete(family)) {
    asNumbers(value, name, coded.rows.length).forEach((y, k) => (response[coded.rows[k]] = y));
    return gather(response, rows);
  }
  const seen = asLevels(value, name);
  const unseen = seen.levels.find((level) => !levels.includes(level));
  if (unseen !== undefined)
    throw new TaulineError('unseen-level', `The fit has not seen the level "${unseen}" of "${name}".`);
  seen.codes.forEach((code, k) => code >= 0 && (response[coded.rows[k]] = levels.indexOf(seen.levels[code])));
  return gather(response, rows);
}

export interface Outputs extends Rows {
  readonly rows: Int32Array;
  readonly readers: Readers;
}

function readersOf(state: State, own: Rows, data: Frame, rows: Int32Array): Readers {
  const { family, limits } = state;
  if (isDiscrete(family)) return ordinalReaders(state, own, family);
  return family === 'normal' ? normalReaders(state, own, readLimits(limits, data, rows)) : frontierReaders(state, own);
}

export function outputsFor(state: State, data: Frame, context: Context, only?: Int32Array): Outputs {
  const { family, schema, variance, scalars } = state;
  const { x, offset, rows } = context.code(data, schema, { columns: variance?.schema.inputs, only });
  const m = planeValues(x, state.slopes, offset);
  const scale = m.slice().fill(isDiscrete(family) ? 1 : (scalars[0] ?? 1));
  if (variance) {
    const z = context.code(data.take(rows), variance.schema);
    const unused = new Float64Array(2);
    const factors = m.map(() => NaN);
    multiply(z.x, variance.slopes).forEach((h, k) => (factors[z.rows[k]] = scaleFactor(variance.form, h, unused)));
    factors.forEach((factor, i) => (scale[i] *= factor));
    const lost = factors.filter(Number.isNaN).length;
    if (lost > 0)
      context.warn('no-variance', `No result for ${counted(lost, 'row')} whose fitted variance is not positive.`);
  }
  let response: Float64Array | undefined;
  const own: Rows = { m, scale, observed: () => (response ??= readResponse(state, data, rows, context)) };
  const readers = readersOf(state, own, data, rows);
  return { ...own, rows, readers: { linearPredictor: () => m, errorScale: () => scale, ...readers } };
}

export function readColumns(readers: Readers, outputs: readonly Output[]): NonNullable<PredictionResult['columns']> {
  const columns = outputs.flatMap((name): [string, Float64Array | Column][] => {
    const found = readers[name]?.();
    if (!found) refuseOptions(`This fit has no output "${name}". It has ${Object.keys(readers).join(', ')}.`);
    return found instanceof Map ? [...found] : [[name, found]];
  });
  return Object.fromEntries(columns);
}

export function predictLimited(
  state: State,
  data: Frame,
  { outputs, tau = [] }: OptionValues<typeof limitedPredictOptions>,
  context: Context,
): PredictionResult {
  if (tau.length > 0 && state.family !== 'normal') refuseOptions('Only the family "normal" predicts quantiles.');
  const found = outputsFor(state, data, context);
  return {
    rows: found.rows,
    tau,
    quantiles: tau.map((level) => normalQuantiles(found, readLimits(state.limits, data, found.rows), level)),
    columns: readColumns(
      found.readers,
      outputs ?? (isDiscrete(state.family) ? ['predicted', 'probabilities'] : ['mean']),
    ),
  };
}
