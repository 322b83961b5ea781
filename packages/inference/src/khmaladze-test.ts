// The test of Koenker and Xiao (2002) that covariates only shift the response, or shift and stretch it. The standardised
// departures v(τ) from the fitted null depend on the law of the errors. Khmaladze's transformation takes from each increment
// of v what the later ones predict of it, which leaves a Brownian motion whatever that law is.
import { parseOptions, TaulineError } from '@tauline/core';
import type { Chart, DenseMatrix, FrameInput, Mark, OptionInput, OptionValues, Schema } from '@tauline/core';
import { codeObserved, hasTies, schemaOf, warnOfTies } from '@tauline/core/internal';
import { Cholesky, columnBasis, deriveSeed, dot, extent, fromColumns, multiply, product } from '@tauline/numeric';
import { quantile, Random, range, residualsOf, rowOf, sum, takeColumns, takeRows } from '@tauline/numeric';
import {
  centred,
  columnsOf,
  congruent,
  cumulativeSum,
  diagonalOf,
  difference,
  filled,
} from '@tauline/numeric/internal';
import { fromRows, leastSquares, plus } from '@tauline/numeric/internal';
import { khmaladzeOptions } from './detached/process-options';
import { adaptiveKernel, scoreAt } from './engine/adaptive-kernel';
import { kernelDensities } from './engine/density';
import { QuantileSandwich } from './engine/sandwich';
import { collect, shareOut, type AnyFit, type Rows, type Share } from './rows';

const LEAST_LEVELS = 19;
/** The last increments have too few after them to be predicted from. So many are left out, or those of this span if more. */
const TRIMMED = { increments: 5, span: 0.05 };
const ROUNDING = 1e-9;
const UNSUITED = ['weights', 'cluster', 'strata', 'time', 'restrict'];

type Settings = OptionValues<typeof khmaladzeOptions>;

export interface KhmaladzeTest {
  /** The `by` group. */
  readonly group?: string;
  /** A slope, or `all slopes`. */
  readonly term: string;
  readonly hypothesis: Settings['hypothesis'];
  readonly statistic: number;
  readonly critical: number;
  readonly pValue: number;
}

interface Process {
  readonly tau: readonly number[];
  readonly slopes: readonly string[];
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  /** A row for each level, with the intercept first. */
  readonly coefficients: DenseMatrix;
}

function refuse(need: string): never {
  throw new TaulineError('bad-option', `The Khmaladze test needs ${need}.`);
}

function readProcess({ fit, data }: Share): Process {
  if (fit.model !== 'linear') refuse('a fit of the model "linear". processTest() serves other models');
  const unsuited = UNSUITED.find((name) => fit.options[name] !== undefined);
  if (unsuited) refuse(`a fit without "${unsuited}". processTest() allows for it`);
  const schema = schemaOf(fit.state) as Schema;
  const names = schema.kept.map((position) => schema.names[position]);
  if (!schema.intercept || names.length < 2) refuse('an intercept and a slope');
  const tau = fit.statistics.map((row) => row.tau ?? NaN);
  const [least, most] = extent(tau.slice(1).map((level, k) => level - tau[k]));
  if (tau.length < LEAST_LEVELS || most - least > ROUNDING || tau[tau.length - 1] - tau[0] <= 2 * TRIMMED.span)
    refuse(`a fit at ${LEAST_LEVELS} or more equally spaced levels, such as 0.05 to 0.95 in steps of 0.01`);
  const { x, y, offset } = codeObserved(data, schema, {}, fit.runtime.context());
  if (y.length !== fit.rowsUsed)
    throw new TaulineError(
      'bad-data',
      `Give the ${fit.rowsUsed} rows that the fit was made from, not these ${y.length}.`,
    );
  const estimates = fit.coefficients.flatMap(({ estimate }) => estimate ?? []);
  const coefficients = fromRows(tau.map((_, k) => estimates.slice(k * names.length, (k + 1) * names.length)));
  return { tau, slopes: names.slice(1), x, y: offset ? difference(y, offset) : y, coefficients };
}

/** The departures R(τ) of the slopes from the fitted null, standardised all together and each alone. Each is a column. */
function standardise(
  { tau, x, y, coefficients }: Process,
  hypothesis: Settings['hypothesis'],
): Record<'joint' | 'alone', DenseMatrix> {
  const [intercept, ...slopes] = columnsOf(coefficients).map(centred);
  const stretches = slopes.map((slope) =>
    hypothesis === 'location' ? 0 : dot(slope, intercept) / dot(intercept, intercept),
  );
  const departures = fromColumns(
    tau.length,
    slopes.map((slope, j) => plus(slope, intercept, -stretches[j])),
  );
  // R = Cb less a constant, where the fitted null counts as known.
  const contrast = fromRows(
    stretches.map((stretch, j) => filled(x.cols, (k) => (k === 0 ? -stretch : Number(k === j + 1)))),
  );
  const sandwich = new QuantileSandwich(x);
  const { basis, meat } = sandwich.columns;
  const levels = tau.map((level, k) => {
    const hessian = sandwich.hessian(kernelDensities(residualsOf({ x, y }, rowOf(coefficients, k)), level));
    if (!hessian)
      throw new TaulineError(
        'not-estimable',
        `Ties or too few rows leave no density at tau = ${level}, so there is no test. Fit levels nearer 0.5.`,
      );
    const covariance = congruent(product(contrast, product(basis, new Cholesky(hessian).inverse())), meat);
    const variances = diagonalOf(covariance);
    const departure = rowOf(departures, k);
    return {
      joint: multiply(new Cholesky(new Cholesky(covariance).inverse()).upper, departure),
      alone: departure.map((value, j) => value / Math.sqrt(variances[j])),
    };
  });
  return { joint: fromRows(levels.map(({ joint }) => joint)), alone: fromRows(levels.map(({ alone }) => alone)) };
}

/** g = (1, s) or (1, s, q·s) at the left end of each increment, for the quantiles q of the errors and their scores s. */
function nuisanceScores({ tau, x, y }: Process, hypothesis: Settings['hypothesis']): DenseMatrix {
  const residuals = residualsOf({ x, y }, leastSquares(x, y)).sort();
  const kernel = adaptiveKernel(residuals);
  const rows = tau.slice(0, -1).map((level) => {
    const q = residuals[Math.ceil(y.length * level - ROUNDING) - 1];
    const { score } = scoreAt(kernel, q);
    return hypothesis === 'location' ? [1, score] : [1, score, q * score];
  });
  return fromRows(rows);
}

/** The running sum of the first `steps` increments' residuals, each from a regression of it and all later ones on g. */
function transform(values: Float64Array, scores: DenseMatrix, steps: number): Float64Array {
  const increments = difference(values.subarray(1), values);
  const residuals = filled(steps, (k) => {
    const later = takeRows(scores, range(scores.rows).slice(k));
    const problem = { x: takeColumns(later, columnBasis(later, ROUNDING).kept), y: increments.slice(k) };
    return residualsOf(problem, leastSquares(problem.x, problem.y))[0];
  });
  return cumulativeSum(residuals);
}

/** The greatest sum of the sizes of some paths. */
function supremum(paths: readonly Float64Array[]): number {
  return Math.max(...paths[0].map((_, k) => sum(paths.map((path) => Math.abs(path[k])))));
}

/** Draws of the supremum of `count` Gaussian random walks that end with variance 1. */
function simulateSuprema(count: number, steps: number, { replicates, seed }: Settings): Float64Array {
  const random = new Random(deriveSeed(seed, count));
  const places = new Float64Array(count);
  return filled(replicates, () => {
    let most = 0;
    places.fill(0);
    for (let k = 0; k < steps; k++) {
      let size = 0;
      for (let j = 0; j < count; j++) {
        places[j] += random.normal();
        size += Math.abs(places[j]);
      }
      most = Math.max(most, size);
    }
    return most / Math.sqrt(steps);
  });
}

function testShare(share: Share, settings: Settings): { rows: KhmaladzeTest[]; marks: Mark[] } {
  const { hypothesis, level } = settings;
  const { group, warn } = share;
  const process = readProcess(share);
  const { tau, slopes, coefficients } = process;
  const tied = tau.filter((at, k) => hasTies(process, rowOf(coefficients, k), at));
  warnOfTies(
    tied.map((at) => ({ tau: at })),
    warn,
  );
  const step = tau[1] - tau[0];
  const steps = tau.length - 1 - Math.max(TRIMMED.increments, Math.round(TRIMMED.span / step));
  const scores = nuisanceScores(process, hypothesis);
  const standardised = standardise(process, hypothesis);
  const [joint, alone] = [standardised.joint, standardised.alone].map((values) =>
    columnsOf(values).map((path) => transform(path, scores, steps)),
  );
  const single = simulateSuprema(1, steps, settings);
  const test = (term: string, paths: readonly Float64Array[]): KhmaladzeTest => {
    const draws = paths.length > 1 ? simulateSuprema(paths.length, steps, settings) : single;
    const statistic = supremum(paths) / Math.sqrt(steps * step);
    const pValue = (1 + draws.filter((draw) => draw >= statistic).length) / (1 + draws.length);
    return {
      ...(group !== undefined && { group }),
      term,
      hypothesis,
      statistic,
      critical: quantile(draws, level),
      pValue,
    };
  };
  const rows = [
    ...(slopes.length > 1 ? [test('all slopes', joint)] : []),
    ...slopes.map((term, j) => test(term, [alone[j]])),
  ];
  const bound = quantile(single, level) * Math.sqrt(steps * step);
  const marks = slopes.flatMap((term, j): Mark[] => {
    const panel = group === undefined ? term : `${group}: ${term}`;
    return [
      { type: 'rules', label: 'Critical value', panel, y: [-bound, bound], dashed: true },
      { type: 'line', panel, series: 'Standardised', x: tau, y: columnsOf(standardised.alone)[j] },
      { type: 'line', panel, series: 'Transformed', x: tau.slice(0, steps + 1), y: [0, ...alone[j]] },
    ];
  });
  return { rows, marks };
}

/**
 * Tests that the covariates only shift the response (`location`), or shift and stretch it (`location-scale`).
 * @param fit a linear fit at many equally spaced levels
 * @param data the rows that it was made from
 * @returns a row for the slopes together and one for each, with a `chart` of each slope's process
 */
export function khmaladzeTest(
  fit: AnyFit,
  data: FrameInput,
  options: OptionInput<typeof khmaladzeOptions> = {},
): Rows<KhmaladzeTest> & { readonly chart: Chart } {
  const settings = parseOptions(khmaladzeOptions, options, 'the Khmaladze test');
  const marks: Mark[] = [];
  const rows = collect(fit, (whole, warn) =>
    shareOut(whole, whole.read(data, warn), warn).flatMap((share) => {
      const tested = testShare(share, settings);
      marks.push(...tested.marks);
      return tested.rows;
    }),
  );
  const title = `Departures from the ${settings.hypothesis} model, with the bounds of the transformed process`;
  const chart: Chart = { title, x: { label: 'Quantile level' }, y: { label: 'Departure' }, marks, shared: 'both' };
  return Object.defineProperty(rows, 'chart', { value: chart }) as typeof rows & { chart: Chart };
}
