import { refuseOption, suggest } from '@tauline/core';
import type { CodedRows, Context, Frame, OptionValues, PredictionResult, Schema } from '@tauline/core';
import { BOOTSTRAP_CURE, planeValues, refuseOptions } from '@tauline/core/internal';
import * as laws from '@tauline/distributions';
import { scaleRegression, type CentredSeverity } from '@tauline/distributions/internal';
import { column, fromColumns, range, type DenseMatrix } from '@tauline/numeric';
import { empiricalOutput, empiricalQuantiles } from './empirical';
import type { scoringOptions } from './options';
import type { State } from './state';

/** The step of a numerical derivative: in a log scale, or as a share of another parameter's distance from 0 and its bounds. */
const STEP = 1e-5;

/** The distributions of some rows: the family at `parameters`, times exp(shift) for each row. */
export interface RowLaws {
  readonly parameters: Float64Array;
  readonly shifts: Float64Array;
}

type ScoringOptions = OptionValues<typeof scoringOptions>;
type Reader = (rows: RowLaws) => Float64Array;
type LossFunction = (loss: number, parameters: laws.Parameters) => number;

export function rowLaws(
  family: laws.SeverityFamily,
  fitted: Pick<CentredSeverity, 'estimates' | 'centres'>,
  { x, offset }: { x: DenseMatrix; offset?: Float64Array },
): RowLaws {
  const { parameters, coefficients } = scaleRegression(family, fitted);
  return { parameters, shifts: planeValues(x, coefficients, offset) };
}

/** Reads a figure that is proportional to the scale. */
function proportional(figure: (parameters: Float64Array) => number): Reader {
  return ({ parameters, shifts }) => {
    const value = figure(parameters);
    return shifts.map((shift) => value * Math.exp(shift));
  };
}

function scaleOf({ scale }: laws.SeverityFamily, [first]: Float64Array): number {
  if (scale === 'none') return 1;
  return scale === 'log-scale' ? Math.exp(first) : first;
}

function lossFunctions(family: laws.SeverityFamily): Map<string, LossFunction> {
  return new Map<string, LossFunction>([
    ['logDensity', (x, p) => laws.logDensity(family, x, p)],
    ['density', (x, p) => Math.exp(laws.logDensity(family, x, p))],
    ['logCdf', (x, p) => laws.logCdf(family, x, p)],
    ['cdf', (x, p) => Math.exp(laws.logCdf(family, x, p))],
    ['logSurvival', (x, p) => laws.logSurvival(family, x, p)],
    ['survival', (x, p) => Math.exp(laws.logSurvival(family, x, p))],
    ['limitedMean', (x, p) => laws.limitedMoment(family, 1, x, p)],
    ...Object.entries(family.functions ?? {}),
  ]);
}

/** Where functions are evaluated for each row: at a constant, a column, or the row's own loss. */
function pointsOf(at: string | number | undefined, data: Frame, schema: Schema, context: Context): Float64Array {
  if (typeof at === 'string') return data.numbers(at);
  const points = new Float64Array(data.rowCount).fill(at ?? NaN);
  if (at !== undefined) return points;
  const { rows, y } = context.design(data, {
    formula: `${schema.response} ~ 1`,
    agreed: { states: schema.states },
  });
  rows.forEach((row, k) => (points[row] = y[k]));
  return points;
}

/** @param points is called only for an output that is a function of the loss */
function readerOf(output: string, family: laws.SeverityFamily, points: () => Float64Array, context: Context): Reader {
  if (output === 'scale') return proportional((parameters) => scaleOf(family, parameters));
  if (output === 'mean')
    return proportional((parameters) => {
      const mean = laws.severityMean(family, parameters);
      if (mean !== Infinity) return mean;
      context.warn('infinite-mean', `The fitted ${family.name} distribution has no finite mean.`);
      return NaN;
    });
  const functions = lossFunctions(family);
  const evaluate = functions.get(output);
  if (!evaluate)
    refuseOptions(`There is no output "${output}". ${suggest(output, ['mean', 'scale', ...functions.keys()])}`);
  const losses = points();
  return ({ parameters, shifts }) =>
    losses.map((loss, i) => (Number.isNaN(loss) ? NaN : evaluate(loss, laws.rescaled(family, parameters, shifts[i]))));
}

/**
 * The derivatives of an output by the family's parameters and the slopes. A row depends on the scale and the slopes
 * only through its log scale s, so one derivative by s serves them all, and far-shifted regressors lose no digits.
 */
function gradientOf(
  read: Reader,
  family: laws.SeverityFamily,
  fitted: CentredSeverity,
  coded: CodedRows<DenseMatrix>,
): DenseMatrix {
  const { parameters, shifts } = rowLaws(family, fitted, coded);
  const derivative = (step: number, move: (by: number) => RowLaws): Float64Array => {
    const below = read(move(-step));
    return read(move(step)).map((above, i) => (above - below[i]) / (2 * step));
  };
  const byLogScale = derivative(STEP, (by) => ({ parameters, shifts: shifts.map((shift) => shift + by) }));
  const byParameters = Array.from(parameters, (value, j) => {
    if (j === 0 && family.scale === 'log-scale') return byLogScale;
    if (j === 0 && family.scale === 'scale') return byLogScale.map((slope) => slope / value);
    const { lower = 0, upper = Infinity } = family.parameters[j];
    const room = Math.min(Math.abs(value) || 1, value - lower, upper - value);
    return derivative(STEP * room, (by) => ({ parameters: parameters.with(j, value + by), shifts }));
  });
  const bySlope = (j: number): Float64Array =>
    column(coded.x, j).map((value, i) => (value - (fitted.centres?.[j] ?? 0)) * byLogScale[i]);
  return fromColumns(shifts.length, [...byParameters, ...range(coded.x.cols).slice(1).map(bySlope)]);
}

/** The rows to score, and for an output that is a function of the loss, the points at which it is wanted. */
function readRows(
  { schema }: State,
  data: Frame,
  at: string | number | undefined,
  context: Context,
): { coded: CodedRows<DenseMatrix>; pointsFor: (output: string) => () => Float64Array } {
  const coded = context.code(data, schema, { columns: typeof at === 'string' ? [at] : [] });
  const pointsFor = (output: string) => (): Float64Array => {
    if (at === undefined && !schema.response) refuseOptions(`The output "${output}" needs "at".`);
    return pointsOf(at, data.take(coded.rows), schema, context);
  };
  return { coded, pointsFor };
}

function scoreEmpirically(state: State, data: Frame, options: ScoringOptions, context: Context): PredictionResult {
  const { empirical } = state;
  if (!empirical) refuseOptions('The fit holds neither a family nor an empirical distribution. Fit it again with one.');
  const { tau = state.tau, outputs, at } = options;
  const { coded, pointsFor } = readRows(state, data, at, context);
  const { rows } = coded;
  const columnOf = (output: string): Float64Array =>
    empiricalOutput(empirical, output, { rows: rows.length, points: pointsFor(output) }, context.warn);
  return {
    tau,
    rows,
    quantiles: empiricalQuantiles(empirical, tau, context.warn).map((value) =>
      new Float64Array(rows.length).fill(value),
    ),
    columns: Object.fromEntries(outputs.map((output) => [output, columnOf(output)])),
  };
}

export function score(state: State, data: Frame, options: ScoringOptions, context: Context): PredictionResult {
  const { severities } = state;
  if (severities.length === 0 && options.family === undefined) return scoreEmpirically(state, data, options, context);
  const names = severities.map(({ family }) => family);
  const { family: name = names[0], tau = state.tau, outputs, at } = options;
  const fitted = severities[names.indexOf(name)];
  if (!fitted) refuseOptions(`The fit has no family "${name}". ${suggest(String(name), names)}`);
  const family = laws.findFamily(context.runtime, name);
  const { coded, pointsFor } = readRows(state, data, at, context);
  const readers = Object.fromEntries([
    ...tau.map((level) => [`q${level}`, proportional((p) => laws.severityQuantile(family, level, p))] as const),
    ...outputs.map((output) => [output, readerOf(output, family, pointsFor(output), context)] as const),
  ]);
  const gradients = (): Record<string, DenseMatrix> => {
    if (name !== names[0])
      refuseOption(
        'family',
        `is "${name}", but the fit's covariance is that of the selected family, ${names[0]}. Fit ${name} alone for its intervals. ${BOOTSTRAP_CURE.replace('To get one,', 'Or')}`,
      );
    return Object.fromEntries(
      Object.entries(readers).map(([key, read]) => [key, gradientOf(read, family, fitted, coded)]),
    );
  };
  // Predictions are far from linear in the draws of a scale, so a bootstrap must keep the state of each draw.
  const isBootstrap = context.uncertainty !== undefined && 'draws' in context.uncertainty;
  const rows = rowLaws(family, fitted, coded);
  const quantiles = tau.map((level) => readers[`q${level}`](rows));
  return {
    tau,
    quantiles,
    columns: Object.fromEntries(outputs.map((output) => [output, readers[output](rows)])),
    rows: coded.rows,
    logLinear: (family.support ?? 'positive') === 'positive',
    gradients: isBootstrap ? undefined : gradients,
  };
}
