// How predictions depend on the estimates. Intervals for them and margins both start from this.
import { Cholesky, column, fromColumns, gram, maxAbs, takeColumns, toDense } from '@tauline/numeric';
import {
  columnBasis,
  invertUpper,
  product,
  range,
  rowOf,
  transpose,
  zeros,
  type DenseMatrix,
  type Matrix,
} from '@tauline/numeric';
import { basisCoordinates, diagonalOf, plus, rowLengths } from '@tauline/numeric/internal';
import type { CodedRows } from '../design/design';
import type { Schema } from '../design/schema';
import { unlessFaulty, type Warn } from '../errors';
import type { Frame } from '../frame/frame';
import type { Context, Model, PredictionResult } from '../model';
import { planeValues } from '../planes';
import type { Fit } from '../runtime/fit';
import type { Estimates } from '../uncertainty/estimates';
import type { LevelParameters } from '../uncertainty/uncertainty';

/** The step of a numerical derivative, in conditional standard errors. */
const STEP = 1e-3;
/** Estimates are nearly collinear when the others leave one of them less than this share of its variance. */
const COLLINEAR = 1e-7;
/** The share of a prediction by which it may differ from x'β and still be taken as that. */
const LINEAR_TOLERANCE = 1e-9;

/** One quantile level, or one other numeric column, of a prediction. */
export interface Output {
  /** `q0.5`, or the column's name. */
  readonly name: string;
  readonly tau?: number;
  readonly values: Float64Array;
  /** The derivatives of the values by the parameters of one of `Estimates.levels`. */
  readonly gradient?: { readonly level: number; readonly matrix: Matrix };
  /** As in `PredictionResult`. */
  readonly logLinear?: boolean;
  /** Or else the values in each draw of the whole model. */
  readonly replicates?: readonly Float64Array[];
  readonly range?: readonly [number, number];
}

interface Coding {
  readonly schema: Schema;
  readonly coded: CodedRows;
}

/** A model's prediction of some rows, at any state. */
type Predictor = (state: unknown, context: Context) => PredictionResult;

export function outputsOf({ tau = [], quantiles = [], columns = {}, logLinear }: PredictionResult): Output[] {
  const others = Object.entries(columns).flatMap(([name, values]) =>
    values instanceof Float64Array ? [{ name, values }] : [],
  );
  return [
    ...quantiles.map((values, k) => ({ name: `q${tau[k]}`, tau: tau[k], values, ...(logLinear && { logLinear }) })),
    ...others,
  ];
}

/** The design, with a column for each parameter, if the output is that design times the level's coefficients. */
function linearGradient(
  { values }: Output,
  { schema, coded: { x, offset } }: Coding,
  { tau, terms, estimates }: LevelParameters,
  fit: Fit,
): Matrix | undefined {
  const names = schema.kept.map((position) => schema.names[position]);
  const known = new Map(fit.coefficients.filter((row) => row.tau === tau).map((row) => [row.term, row.estimate]));
  terms.forEach((term, j) => known.set(term, estimates[j]));
  if (x.rows !== values.length || !names.every((name) => known.has(name))) return undefined;
  const coefficients = names.map((name) => known.get(name) ?? 0);
  const fitted = planeValues(x, coefficients, offset);
  const tolerance = LINEAR_TOLERANCE * (maxAbs(fitted) + Math.abs(known.get('(Intercept)') ?? 0));
  if (!values.every((value, i) => Math.abs(value - fitted[i]) <= tolerance)) return undefined;
  const positions = new Map(names.map((name, j) => [name, j]));
  const columns = terms.map((term) => positions.get(term) ?? -1);
  if (columns.length === x.cols && columns.every((at, j) => at === j)) return x;
  if (!columns.includes(-1)) return takeColumns(x, columns);
  const dense = toDense(x);
  const nothing = new Float64Array(x.rows);
  return fromColumns(
    x.rows,
    columns.map((at) => (at < 0 ? nothing : column(dense, at))),
  );
}

/** Small moves of the parameters, and the matrix that turns the changes along them into derivatives. */
interface Probes {
  readonly moves: readonly Float64Array[];
  readonly toGradient: DenseMatrix;
}

/** Moves each parameter alone, by its standard error given the others. That is small whatever the covariates' offsets. */
function singleProbes(root: DenseMatrix, covariance: Cholesky): Probes {
  const precisions = diagonalOf(covariance.inverse());
  const errors = rowLengths(root).map((error, j) => (precisions[j] > 0 ? 1 / Math.sqrt(precisions[j]) : error));
  const along = (j: number, size: number): Float64Array => new Float64Array(root.rows).fill(size, j, j + 1);
  const varying = range(root.rows).filter((j) => errors[j] > 0);
  const inverses = varying.map((j) => along(j, 1 / errors[j]));
  return { moves: varying.map((j) => along(j, errors[j])), toGradient: transpose(fromColumns(root.rows, inverses)) };
}

/**
 * Moves the parameters together, along the columns of a triangular root R' of their covariance. The changes are G·R',
 * so G is those times R'⁻¹. Single derivatives would cancel each other's digits where estimates are nearly collinear.
 */
function jointProbes(root: DenseMatrix): Probes {
  const basis = columnBasis(transpose(root));
  const coordinates = basisCoordinates(basis);
  const inverse = invertUpper(basis.upper);
  const toGradient = zeros(basis.kept.length, root.rows);
  basis.kept.forEach((j, k) => column(toGradient, j).set(rowOf(inverse, k)));
  return { moves: basis.kept.map((_, k) => rowOf(coordinates, k)), toGradient };
}

/** Central differences of each output, by name, in the parameters of one level. */
function numericalGradients(
  outputs: readonly Output[],
  estimates: Estimates,
  level: number,
  predictAt: (parameters: readonly LevelParameters[]) => Output[],
): Map<string, DenseMatrix> {
  const root = estimates.root(level);
  if (!root) return new Map();
  const covariance = new Cholesky(gram(transpose(root)));
  const isCollinear = covariance.smallestPivot < COLLINEAR && root.cols >= root.rows && root.data.some(Boolean);
  const { moves, toGradient } = isCollinear ? jointProbes(root) : singleProbes(root, covariance);
  const moved = (move: Float64Array, step: number): Output[] =>
    predictAt(
      estimates.levels.map((own, k) => (k === level ? { ...own, estimates: plus(own.estimates, move, step) } : own)),
    );
  const changes = moves.map((move) => {
    const below = moved(move, -STEP);
    return moved(move, STEP).map(({ values }, m) =>
      values.map((value, i) => (value - below[m].values[i]) / (2 * STEP)),
    );
  });
  const gradientOf = ({ values }: Output, m: number): DenseMatrix => {
    const columns = changes.map((each) => each[m]);
    return product(fromColumns(values.length, columns), toGradient);
  };
  return new Map(outputs.map((output, m) => [output.name, gradientOf(output, m)]));
}

/** The outputs of each drawn state. One that cannot predict these rows, as when it lacks a level, is left out. */
function withReplicates(outputs: Output[], states: readonly unknown[], predict: Predictor, context: Context): Output[] {
  const warn: Warn = (code) => {
    if (code === 'new-clusters')
      context.warn(
        'new-clusters',
        'Each draw has clusters of its own, so intervals are for a cluster whose effects are 0.',
      );
  };
  const drawn = states.flatMap((state) => unlessFaulty(() => outputsOf(predict(state, { ...context, warn }))));
  return outputs.map((output) => {
    const own = drawn.filter(({ name, values }) => name === output.name && values.length === output.values.length);
    if (own.length < states.length)
      context.warn(
        'lost-draws',
        `${states.length - own.length} of ${states.length} draws could not predict these rows.`,
      );
    return { ...output, replicates: own.map(({ values }) => values) };
  });
}

/** Draws alone do not tell which rows rest on a coefficient that lacks support, so a fit with one gets none. */
export function withOwnDraws(output: Output, { drawn }: PredictionResult, { uncertainty }: Fit): Output {
  return uncertainty?.unsupported ? output : { ...output, ...drawn?.(output.name) };
}

/** Counts, classes and flags move in jumps, so they have no derivative. */
function isDiscrete({ values }: Output): boolean {
  return values.every((value) => !(value % 1));
}

/**
 * A prediction, with what each output's uncertainty follows from. That is, in order of preference: the drawn states;
 * the gradients that the model gives; the design, where the output proves to be x'β; or numerical derivatives.
 * @param settings the model's own options, checked
 */
export function linearise(
  fit: Fit,
  model: Model,
  data: Frame,
  settings: Readonly<Record<string, unknown>>,
  context: Context,
): { result: PredictionResult; outputs: Output[] } {
  const predict: Predictor = (state, own) => model.predict(state, data, settings, own);
  const codings: Coding[] = [];
  const code = ((rows, schema, request) => {
    const coded = context.code(rows, schema, request);
    codings.push({ schema, coded });
    return coded;
  }) as Context['code'];
  const result = predict(fit.state, { ...context, code, uncertainty: fit.uncertainty });
  const outputs = outputsOf(result);
  const { estimates } = fit;
  if (!estimates || estimates.uncertainty.partial) return { result, outputs };
  const states = 'draws' in estimates.uncertainty ? estimates.uncertainty.states : undefined;
  if (states) {
    const smooth = outputs.filter((output) => output.tau !== undefined || !isDiscrete(output));
    return { result, outputs: withReplicates(smooth, states, predict, context) };
  }

  const given = result.gradients?.();
  const numerical = new Map<number, Map<string, DenseMatrix>>();
  const gradientOf = (output: Output, level: number): Matrix | undefined => {
    const own = given?.[output.name];
    if (given) return own?.cols === estimates.levels[level].terms.length ? own : undefined;
    for (const coding of codings) {
      const matrix = linearGradient(output, coding, estimates.levels[level], fit);
      if (matrix) return matrix;
    }
    if (!model.withEstimates || isDiscrete(output)) return undefined;
    const predictAt = (parameters: readonly LevelParameters[]): Output[] =>
      outputsOf(predict(model.withEstimates?.(fit.state, parameters), { ...context, warn: () => {} }));
    if (!numerical.has(level)) numerical.set(level, numericalGradients(outputs, estimates, level, predictAt));
    return numerical.get(level)?.get(output.name);
  };
  const withGradient = (output: Output): Output => {
    const level = estimates.levelOf(output.tau ?? result.columnLevels?.[output.name]);
    const matrix = level < 0 ? undefined : gradientOf(output, level);
    return matrix ? { ...output, gradient: { level, matrix } } : withOwnDraws(output, result, fit);
  };
  return { result, outputs: outputs.map(withGradient) };
}
