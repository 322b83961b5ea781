import { counted, defineModel, described, formulaColumns, Frame, oneOrMany, refuseOption } from '@tauline/core';
import { TaulineError, usableRows, values } from '@tauline/core';
import type { Context, Fit, OptionValues, RunContext, SavedFit, Scalar, Statistics, Warn } from '@tauline/core';
import { baseFitHooks, openBase, sortAcross, tablesOf } from '@tauline/core/internal';
import { extent, gather } from '@tauline/numeric';
import { normalCdf } from '@tauline/numeric/special';
import * as v from 'valibot';
import { words } from '../options';
import { termTable } from '../tables';
import { densityCurve, distributionCharts, type Curves } from './charts';
import { quantileDensity } from './density';
import { averageSample, levelMasses, levelOf, mannWhitney, observedSample, observedValues } from './samples';
import { pooledSample, rowSample, withResponses } from './samples';
import type { CdfSample, Predicted } from './samples';

export interface DistributionState extends Curves {
  readonly base: SavedFit;
}

const bound = v.optional(v.pipe(v.number(), v.finite()));
const options = {
  fit: described(v.optional(v.unknown()), 'A fit, or saved fit, of any model at a grid of levels.', 'fit'),
  formula: described(v.optional(v.string()), 'In place of "fit": a linear model to fit on a grid.', 'formula'),
  grid: described(v.optional(values.whole(3, 5000)), 'The number of levels for "formula"; up to 100 by default.'),
  response: described(
    v.optional(v.string()),
    'The column of responses, if the left of the formula is not a number.',
    'column',
  ),
  testData: described(v.optional(values.table), 'Other rows, whose distribution under the model is wanted.', 'data'),
  show: words(
    ['train-observed', 'train-pooled', 'train-average', 'test-observed', 'test-pooled', 'test-average', 'test-rows'],
    'The distributions to find. By default the observed ones and the last pooled one.',
  ),
  rows: described(
    v.optional(oneOrMany(values.whole(1))),
    'Training rows, counted from 1, whose conditional distributions are wanted.',
  ),
  id: described(v.optional(v.string()), 'The column that names rows.', 'column'),
  kernel: described(
    v.optional(v.picklist(['gaussian', 'epanechnikov', 'triangular']), 'gaussian'),
    'The kernel of densities.',
  ),
  bandwidth: described(
    v.optional(v.union([v.picklist(['mise', 'sheather-jones']), values.positive]), 'mise'),
    'The rule for their bandwidth, or its multiple of IQR·(number of levels)^(−1/5).',
  ),
  lower: described(bound, 'The least possible response.'),
  upper: described(bound, 'The greatest possible response.'),
  boundary: described(
    v.optional(v.picklist(['trim', 'scale', 'reflect']), 'trim'),
    'What becomes of density beyond those bounds.',
  ),
  chartHide: words(['drop-lines', 'dots', 'numbers'], 'Parts to leave out of charts.'),
};
type Options = OptionValues<typeof options>;

/** Fewer responses than this give no observed distribution of test rows, and no test. */
const FEWEST_RESPONSES = 16;

async function baseFit(data: Frame, { fit, formula, grid, id }: Options, context: RunContext): Promise<Fit> {
  if ((fit === undefined) === (formula === undefined) || (fit !== undefined && grid !== undefined))
    throw new TaulineError(
      'bad-option',
      'Give either "fit", a fit at a grid of levels, or "formula" and perhaps "grid".',
    );
  if (fit !== undefined) return context.runtime.load(typeof fit === 'string' ? fit : JSON.stringify(fit));
  const linear = await context.runtime.fit('linear', data, {
    formula,
    id,
    grid: grid ?? 'auto',
    inference: 'none',
    ...context.settings,
  });
  // Crossing is cured by sorting, and on a fine grid some levels are bound to have several solutions.
  for (const { code, message } of linear.warnings)
    if (code !== 'crossing' && code !== 'not-unique') context.warn(code, message);
  return linear;
}

/** The response of each row; NaN where it is missing, and everywhere if its columns are absent. */
function responses(data: Frame, expression: string, context: Context): Float64Array {
  const formula = `${expression} ~ 1`;
  const y = new Float64Array(data.rowCount).fill(NaN);
  if (!formulaColumns(formula).every((name) => data.has(name))) return y;
  try {
    const design = context.runtime.context().design(data, { formula });
    design.rows.forEach((row, i) => (y[row] = design.y[i]));
  } catch (error) {
    if (!(error instanceof TaulineError)) throw error;
    if (error.code !== 'no-rows')
      throw new TaulineError(error.code, `${error.message} Name the responses' column in "response".`);
  }
  return y;
}

/** Of the usable rows, those that have a quantile at every level. */
function predictRows(base: Fit, data: Frame, y: Float64Array, usable: Iterable<number>): Predicted {
  const { quantiles } = base.predict(data);
  const rows = [...usable].filter((i) => quantiles.every((values) => Number.isFinite(values[i])));
  if (rows.length === 0)
    throw new TaulineError('no-rows', 'No row has a predicted quantile at every level of the fit.');
  return { rows, quantiles: quantiles.map((values) => gather(values, rows)), y: gather(y, rows) };
}

function collectSamples(
  settings: Options,
  data: Frame,
  train: Predicted,
  test: Predicted | undefined,
  tau: readonly number[],
  context: Context,
): CdfSample[] {
  const { testData, id } = settings;
  const show =
    settings.show ?? (test ? ['train-observed', 'test-observed', 'test-pooled'] : ['train-observed', 'train-pooled']);
  const nameOf = (frame: Frame | undefined, row: number): string =>
    String(id !== undefined && frame?.has(id) ? frame.select([id]).take([row]).toRows()[0][id] : row + 1);
  const shown = show.flatMap((label): CdfSample[] => {
    const part = label.startsWith('train') ? train : test;
    if (!part) refuseOption('show', `has "${label}", which needs "testData"`);
    if (label.endsWith('pooled')) return [pooledSample(label, part, levelMasses(tau))];
    if (label.endsWith('average')) return [averageSample(label, part)];
    if (label === 'test-rows')
      return part.rows.map((row, i) => rowSample(`test row ${nameOf(testData, row)}`, part, i));
    const { length } = observedValues(part);
    if (length >= (part === train ? 1 : FEWEST_RESPONSES)) return [observedSample(label, part, tau)];
    if (length > 0 || settings.show)
      context.warn(
        'too-few-rows',
        `"${label}" is left out: it needs ${FEWEST_RESPONSES} responses, and has ${length}.`,
      );
    return [];
  });
  const chosen = (settings.rows ?? []).map((number) => {
    const i = train.rows.indexOf(number - 1);
    if (i < 0) refuseOption('rows', `has ${number}, which is not among the complete training rows`);
    return rowSample(`row ${nameOf(data, number - 1)}`, train, i);
  });
  if (shown.length + chosen.length === 0) refuseOption('show', 'leaves no distribution to find');
  return [...shown, ...chosen];
}

/** Where a sample's response lies in it, and among the ascending training responses `observed`. */
function locateResponse(
  { label, quantiles, response }: CdfSample,
  { tau, density }: Curves,
  observed: Float64Array,
  warn: Warn,
): Statistics {
  const estimate = quantileDensity(quantiles, levelMasses(tau), density);
  if (estimate.bandwidth === 0) warn('no-density', `"${label}" has no density: its quantiles are all equal.`);
  const orNull = (value: number): number | null => (Number.isFinite(value) ? value : null);
  let outside = '';
  if (response < quantiles[0]) outside = `< ${tau[0]}`;
  if (response > quantiles[tau.length - 1]) outside = `> ${tau[tau.length - 1]}`;
  return {
    sample: label,
    response: orNull(response),
    regressionLevel: orNull(levelOf(response, quantiles, (k) => tau[k])),
    outside,
    sampleLevel: orNull(levelOf(response, observed, (i) => (i + 0.5) / observed.length)),
    density: orNull(estimate.at(response)),
    bandwidth: estimate.bandwidth,
  };
}

/** The fit's levels, which should be many and equally spaced. */
function gridOf(base: Fit, data: Frame, warn: Warn): readonly number[] {
  const { tau } = base.predict(data.take([0]));
  if (tau.length < 3)
    throw new TaulineError(
      'bad-option',
      `The fit has ${counted(tau.length, 'level')}. Fit it on a grid, such as tau = 0.01:0.99:0.01.`,
    );
  const [least, most] = extent(levelMasses(tau));
  if (most > 1.01 * least)
    warn('uneven-grid', 'The levels are not equally spaced, which distorts pooled distributions and tests.');
  return tau;
}

/** A summary of the test rows is made again from those with a response, so that both sides of a test have the same rows. */
function onObservedRows(sample: CdfSample, test: Predicted, tau: readonly number[]): CdfSample {
  const { label } = sample;
  if (label === 'test-pooled') return pooledSample(label, withResponses(test), levelMasses(tau));
  return label === 'test-average' ? averageSample(label, withResponses(test)) : sample;
}

/** Each sample against the observed ones. The quantiles are taken as data, so the result depends on their number. */
function comparisons(
  samples: readonly CdfSample[],
  parts: Record<string, Predicted | undefined>,
  tau: readonly number[],
  context: Context,
): Record<string, Scalar>[] {
  return Object.entries(parts).flatMap(([against, part]) => {
    const count = part ? observedValues(part).length : 0;
    if (!part || count < FEWEST_RESPONSES) return [];
    if (tau.length >= count)
      context.warn(
        'unreliable-inference',
        `Tests against "${against}" overstate the evidence: ${tau.length} levels stand for ${count} rows.`,
      );
    const observed = observedSample(against, part, tau).quantiles;
    return samples
      .filter(({ label }) => label !== against)
      .map((sample) => (against === 'test-observed' ? onObservedRows(sample, part, tau) : sample))
      .map(({ label, quantiles }) => {
        const { rankSum, statistic } = mannWhitney(quantiles, observed);
        return { sample: label, against, rankSum, statistic, pValue: 2 * normalCdf(-Math.abs(statistic)) };
      });
  });
}

export const distributionModel = defineModel({
  name: 'distribution',
  description: 'Conditional and counterfactual distributions and densities, from any fit at a grid of levels.',
  capabilities: ['quantiles'],
  options,
  mainOptions: ['fit', 'testData', 'show', 'rows'],
  conditions: { boundary: [{ lower: true }, { upper: true }] },

  async fit(data, settings, context) {
    const { kernel, bandwidth, lower, upper, boundary, testData } = settings;
    if ((lower ?? -Infinity) >= (upper ?? Infinity)) refuseOption('lower', 'must be below "upper"');
    const base = await baseFit(data, settings, context);
    const { formula = '', weights } = base.options as { formula?: string; weights?: string };
    const response = settings.response === undefined ? formula.split('~')[0].trim() : `\`${settings.response}\``;
    if (response === '') refuseOption('response', 'must name the column of responses, since the fit has no formula');
    const tau = gridOf(base, data, context.warn);
    if (weights !== undefined)
      context.warn(
        'weights-ignored',
        `The weights "${weights}" shaped the fit, but each row counts once in these distributions.`,
      );

    const y = responses(data, response, context);
    const usable = usableRows(data, formulaColumns(`${response} ~ 1`), undefined, () => {});
    const train = predictRows(base, data, y, usable);
    const test =
      testData &&
      predictRows(base, testData, responses(testData, response, context), new Int32Array(testData.rowCount).keys());
    const lost = data.rowCount - train.rows.length + (test && testData ? testData.rowCount - test.rows.length : 0);
    if (lost > 0)
      context.warn(
        'rows-dropped',
        `The distributions leave out ${counted(lost, 'row')} with missing values or quantiles.`,
      );
    const samples = collectSamples(settings, data, train, test, tau, context);
    const density = { kernel, bandwidth, lower, upper, boundary };
    const curves: Curves = { tau, response: response.replaceAll('`', ''), samples, density };
    const observed = observedValues(train);
    const statistics = samples.map((sample) => locateResponse(sample, curves, observed, context.warn));
    const tests = comparisons(samples, { 'train-observed': train, 'test-observed': test }, tau, context);
    const state: DistributionState = { base: base.toJSON(), ...curves };
    return {
      coefficients: [],
      statistics,
      rowsUsed: train.rows.length,
      rowsDropped: data.rowCount - train.rows.length,
      tables: tablesOf({ mannWhitney: tests }),
      state,
    };
  },

  ...baseFitHooks<DistributionState>(),
  /** Each row's quantiles, sorted. */
  predict({ base }, data, _options, context) {
    const { tau, quantiles, warnings } = openBase(context.runtime, base).predict(data);
    for (const { code, message } of warnings) if (code !== 'crossing') context.warn(code, message);
    return { tau, quantiles: sortAcross(quantiles) };
  },

  views({ state, options: { chartHide = [] } }) {
    const { tau, samples } = state;
    const densityTable = (sample: CdfSample): Frame => {
      const { x, y } = densityCurve(state, sample);
      return Frame.from({ sample: Array.from(x, () => sample.label), value: x, density: y });
    };
    return {
      charts: distributionCharts(state, chartHide as string[]),
      rowTables: {
        quantiles: () =>
          termTable(
            { tau },
            samples.map(({ label }) => label),
            (j) => samples[j].quantiles,
          ),
        densities: () => Frame.concat(samples.map(densityTable)),
      },
    };
  },
});
